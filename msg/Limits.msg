# Bounds that hold at every instant. One value bounds the norm, one for each axis bounds each
# axis, and none leaves that derivative free.

# m/s.
float64[] velocity
# m/s^2.
float64[] acceleration
# m/s^3.
float64[] jerk

# In place of `velocity`: level flight, climb and descent apart.
SplitLimit split_velocity
# In place of `acceleration`.
SplitLimit split_acceleration
# In place of `jerk`.
SplitLimit split_jerk
