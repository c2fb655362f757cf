# A convex set in 2-D or 3-D, in metres. Fill in the fields of one form and leave the rest empty.

# A box: its least corner.
float64[] min
# A box: its greatest corner.
float64[] max

# The convex hull of these points. It is a 2-D polygon if every z is 0.
geometry_msgs/Point[] vertices

# A bounded polytope: the points that lie in all of these.
HalfSpace[] faces

# A ball or an axis-aligned ellipsoid: its centre.
float64[] center
# One value for a ball, or one for each axis of an ellipsoid.
float64[] radii

# Only for an obstacle, a region or a track. It moves evenly from one offset to the next, and rests
# before the first and after the last. Empty means that it stands still.
TimedOffset[] motion
