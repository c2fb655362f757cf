# How to plan. The defaults suit most missions.

# Start ADMM from a timed graph search.
uint8 INIT_SEARCH=0
# Start ADMM from a straight line, so that it finds the route itself.
uint8 INIT_LINE=1

# Let the planner choose how to cover free space.
uint8 COVER_AUTOMATIC=0
# Cover it with boxes.
uint8 COVER_BOXES=1
# Cover it with polytopes, which suit askew corridors.
uint8 COVER_POLYTOPES=2

# Of the polynomials: 5 is continuous up to acceleration, 7 up to jerk.
uint8 degree 5
# How many polynomial pieces the plan has. 0 chooses them from the route.
uint32 segments
# One of the INIT_ constants.
uint8 init
# Seconds, after which the best certified plan so far is returned. 0 takes the node's parameter.
float64 time_limit
# The cost.
Weights weights
# Cost that one metre or one second of robustness is worth. Weights.AUTOMATIC puts robustness first.
float64 robustness_weight -1.0
# One of the COVER_ constants.
uint8 cover
# With INIT_LINE, ADMM stops when its relative primal residual is under this,
float64 primal_tolerance 0.001
# and its relative dual residual is under this.
float64 dual_tolerance 0.01
# With INIT_LINE, the most iterations of one attempt.
uint32 max_iterations 2000
