"""The arrays of the polish's Newton system, and the barrier on one batch of constraints.

Every constraint is `c(x) <= 0`, with a slack and a multiplier. Segments are taken in groups, one
in each entry of a batch. Where a segment has fewer faces than the rest, idle ones fill in.
"""

from typing import NamedTuple

from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import inlined
from stl_admm_planner.runtime.simd import Batch, if_positive, larger, load, store
from stl_admm_planner.solver.polish.settings import FIRST_SLACK, GIVE
from stl_admm_planner.solver.skyline import Skyline

# Columns of a face, which is a half-space or an ellipsoid in one formula:
#     value = NORMAL . x + RADIUS sqrt(|(x - CENTRE) SCALES|^2 + TIP) - LEVEL + GAIN rho
NORMAL, CENTRE, SCALES = 0, 3, 6  # three columns each
RADIUS, INVERSE_RADIUS, TIP, LEVEL, GAIN = range(9, 14)
FACE_WIDTH = 14

# Columns of a constraint. COUNTS is 0 for an idle one, and CHANGE is the value's first-order change
# along the step. A face's gradient at its point has three columns. Other constraints keep the
# barrier's pull and stiffness there.
VALUE, SLACK, MULTIPLIER, COUNTS, CHANGE, SLOPE = range(6)
PULL, STIFFNESS = SLOPE, SLOPE + 1
CONSTRAINT_WIDTH = 8

POINT_WIDTH = 15  # five vectors: see `newton.py`


class System(NamedTuple):
    """A knot's variables are its states, then its time. The two margins come last.

    The constraints on faces come first, then those of `planes`, and then the linear ones.
    """

    dimension: int
    weights: Floats
    faces: Floats  # batches
    face_start: Ints  # for each group and derivative
    is_round: Bools  # whether a batch of faces has an ellipsoid
    planes: Floats  # those of the program, with a row for each point
    plane_slopes: Floats
    linear_terms: Ints  # bounds `x[a] - x[b] + share * x[c] <= limit`, as (a, b, c)
    linear_values: Floats  # and (share, limit)
    constraints: Floats  # batches
    on_faces: int  # how many batches of them
    counted: int  # how many constraints are not idle
    pinned: Ints
    matrix: Skyline
    gradient: Floats  # of the cost, plus the barrier's pull
    rates: Floats  # batches, for each group and point: its derivative by the duration
    local: Floats  # scratch batches: a group's knot states, and then its first point and duration
    points: Floats  # scratch batches: what the barrier makes of each bounded point
    block: Floats  # scratch batches: a group's Hessian, with its gradient as the last row


@inlined
def barrier_terms(
    constraints: Floats, c: int, value: Batch, mu: float, is_first: bool
) -> tuple[Batch, Batch, Batch]:
    """Record some constraints' values. Returns their pull on the gradient, and their stiffness.

    Last comes the surprise: how much more they grew than was predicted, as a share of the slack.
    """
    room, predicted = GIVE * mu - value, load(constraints, c, VALUE)
    slack, multiplier = load(constraints, c, SLACK), load(constraints, c, MULTIPLIER)
    if is_first:  # one that has a slack already keeps it
        roomy, predicted = larger(room, FIRST_SLACK), value
        multiplier = if_positive(slack, multiplier, mu / roomy)
        slack = if_positive(slack, slack, larger(roomy, -0.5 * room))
        store(constraints, c, MULTIPLIER, multiplier)
    slack = larger(slack, room)
    store(constraints, c, VALUE, value)
    store(constraints, c, SLACK, slack)
    inverse = 1.0 / slack
    pull = (mu + multiplier * (slack - room)) * inverse
    return pull, multiplier * inverse, (value - predicted) * inverse
