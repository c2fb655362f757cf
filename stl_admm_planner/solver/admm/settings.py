"""Every tuning constant of ADMM, in the problem's own units."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Phases:
    """First the path is searched between rounds of iterations. Then it is fixed."""

    beta: float  # the penalty
    searches: int  # at most
    patience: int  # searches in a row that keep the path, after which it is fixed
    boldness: float  # the share of the slack step by which a search looks ahead
    beam: int  # labels kept for each vertex and layer
    iterations: int = 10  # in a round; the path chatters if it is searched after each


# A route is nearly feasible, so a stiff penalty and a short look ahead only tidy its path.
FROM_ROUTE = Phases(beta=8.0, searches=4, patience=1, boldness=0.15, beam=2)
# With no other path to choose, ADMM only starts the polish, and more would not pay.
ON_ROUTE = replace(FROM_ROUTE, searches=0, iterations=2)
# A line must be free to move far.
FROM_LINE = Phases(beta=2.0, searches=10, patience=3, boldness=0.5, beam=2)
# With its segments spaced anew, its curve is much like a route's.
RESPACED = Phases(beta=8.0, searches=3, patience=2, boldness=0.15, beam=2)
ROUGH = 10.0  # times the tolerances, within which a curve from a line is spaced anew

# On a fixed path the penalty follows the ratio of the residuals, as in OSQP.
IMBALANCE = 3.0  # the ratio, each against its tolerance, from which it does
PENALTY_STEP = 1.5  # the most by which it changes in one round
PENALTIES = (1.0, 1e4)  # the least and the most
STALL, STALL_ROUNDS = 0.9, 5  # there, the share of the primal residual that so many may leave

MANY_SEGMENTS = 2000  # past which a whole round is too long to go without a look at the clock
TOLL = 0.01  # the least gain for which a segment changes its set
MOST_TEMPORAL_REWARD = 2.0  # more than the penalty can answer would squeeze durations to nothing

# The metric of the penalty. With these, each derivative's cone opens at about 45 degrees.
DERIVATIVE_WEIGHT = 0.2  # of a derivative's point, for each unit of its segment's duration
POWER_WEIGHT = 4.0  # of a duration's power, against one of the points that it bounds

SWEEPS = 8  # over the clock bounds in one iteration; their multipliers carry over to the next
CONE_STEPS, CONE_ACCURACY = 16, 1e-4  # to project a derivative: at most, and relative
