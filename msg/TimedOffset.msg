# Where a shape that moves is at one time.

# Seconds from the mission's time 0, or in a prediction from its stamp.
float64 time
# Metres from where the shape is given. As many coordinates as the shape has.
float64[] offset
