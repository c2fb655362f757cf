# A Bezier curve of degree n. At t seconds into it, with s = t / duration, the position is the
# sum over k of C(n, k) s^k (1 - s)^(n - k) control_points[k].

# Seconds.
float64 duration
# n + 1 points, in metres. The curve starts at the first and ends at the last.
geometry_msgs/Point[] control_points
