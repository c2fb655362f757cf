# Bounds that hold at every instant. One value bounds the norm, one for each axis bounds each
# axis, and none leaves that derivative free.

# m/s.
float64[] velocity
# m/s^2.
float64[] acceleration
# m/s^3.
float64[] jerk
