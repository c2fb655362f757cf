# Position as a function of time. After the last segment the robot rests at its last point.

# The frame of the points, and the time at which the first segment starts.
std_msgs/Header header
# 2 or 3. In 2-D, every z is the height at which the plan is flown.
uint8 dimension
# Flown one after another. All have the same degree.
PolynomialSegment[] segments
