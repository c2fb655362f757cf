# Where the robot may be. Free space comes from one of `free`, `grid` and `cloud`; failing those,
# from `workspace`; failing that, from the node's own map. `workspace` and `obstacles` apply on
# top of any of them.

# Let the planner choose how to cover free space.
uint8 COVER_AUTOMATIC=0
# Cover it with axis-aligned boxes.
uint8 COVER_BOXES=1
# Cover it with polytopes, which suit askew corridors.
uint8 COVER_POLYTOPES=2

# The robot stays inside this, by its radius. An empty shape sets no bound.
Shape workspace
# The robot stays outside these, by its radius.
Shape[] obstacles
# The robot's centre stays in the union of these. The radius does not shrink them.
Shape[] free

# Reserved, and refused if set: a 2-D map of occupied cells.
nav_msgs/OccupancyGrid grid
# Reserved, and refused if set: a 3-D map of occupied points.
sensor_msgs/PointCloud2 cloud
# Reserved, and refused if set: the edge in metres of the cells that a cloud is sorted into.
# 0 lets the planner choose.
float64 resolution
# Reserved, and refused if set: let the robot into space that the map has not seen.
bool unknown_is_free
# Reserved, and refused if set: one of the COVER_ constants.
uint8 cover
