"""Every tuning constant of the polish, in the problem's own units. `mu` weighs the barrier."""

from typing import NamedTuple


class Effort(NamedTuple):
    first_mu: tuple[float, ...]  # one for each try
    most_iterations: int


COLD = Effort((0.02, 0.5), 120)  # the second, for a start that is far from feasible, is surer
WARM = Effort((0.02,), 80)  # from an earlier optimum, where a search anew is the second try

# The barrier.
FINAL_MU = 1e-4  # each active constraint then costs about this much
LEAST_MU = 1e-9  # below the final value it falls only until the curve is strictly feasible
MU_DROP = 0.85  # the share by which it falls after a full step
MU_BY_GAIN = 0.1  # it stays above this share of the gain that a step predicts for each constraint
FIRST_SLACK = 0.1  # the least with which a constraint begins, broken or not
# Each constraint gives way by this much times mu, so that sets which only touch still have an
# interior. One with a multiplier under the inverse is met strictly.
GIVE = 1e-4
# The share of a ball's radius that the spatial margin may take. Were only its centre left, the
# steps would jump to and fro across that.
ROUND_DEPTH = 0.998

# Steps.
TO_BOUNDARY = 0.99  # of the way to zero that a slack or a multiplier may go
MOST_SHRINKING = 0.8  # of a duration in one step; it may grow by twice that
LONG_STEP, FULL_STEP, STALLED_STEP = 0.5, 0.9, 0.01  # lengths, as shares of Newton's

# The trust region: a damping of each duration's step, which follows how badly it was predicted.
COST_SURPRISE = 16.0  # weighs a relative rise of a segment's cost against a constraint's bending
USUAL_SURPRISE = 4.0  # which leaves the damping as it is
LEAST_DAMPING, MOST_EASING, MOST_STIFFENING = 0.3, 0.5, 10.0  # the last two are factors
FREEZING = 4.0  # its growth in each iteration at the final mu, which ends in a convex problem
USUAL_RUN, CALMING = 50, 1.15  # past so many iterations the durations swing, and it grows by this
# Stopping.
SETTLED = 0.005  # the change of the objective, as a share of the cost
MOST_STALLS = 8
DIVERGED = 1e8  # the mean product of slack and multiplier
WORK_PER_CALL = 4000  # segments times iterations, between looks at the clock
