# The cost of a plan: its weighted duration, plus weighted integrals of squared derivatives.

# A weight with this value is chosen from the robot's limits and the map's size.
float64 AUTOMATIC=-1.0

# Of the duration.
float64 time 1.0
# Of the squared velocity.
float64 velocity -1.0
# Of the squared acceleration.
float64 acceleration -1.0
# Of the squared jerk.
float64 jerk -1.0
# Of the squared snap.
float64 snap -1.0
