# Where the robot may be. Free space comes from one of `free`, `grid` and `cloud`; failing those,
# from `workspace`; failing that, from the node's own map. `workspace` and `obstacles` apply on
# top of any of them. A goal that leaves out a map that the node has gets a warning.

# The robot stays inside this, by its radius. An empty shape sets no bound.
Shape workspace
# The robot stays outside these, by its radius.
Shape[] obstacles
# The robot's centre stays in the union of these. The radius does not shrink them.
Shape[] free
# Use the node's own map even though `workspace` or `free` is set.
bool use_node_map

# A 2-D map. Cells from 0 to the node's `free_threshold` are free, and negative ones unknown.
nav_msgs/OccupancyGrid grid
# A 3-D map of occupied points, with the fields x, y and z.
sensor_msgs/PointCloud2 cloud
# The edge in metres of the cubes that `cloud` is sorted into. 0 lets the planner choose.
float64 resolution
# Let the robot into the unknown cells of `grid`.
bool unknown_is_free
