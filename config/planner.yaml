# The planner's parameters, at their defaults. The wildcard matches any namespace.
/**/stl_admm_planner:
  ros__parameters:
    frame_id: map      # the frame of plans, and of all that is published
    autostart: true    # false waits for a lifecycle manager
    time_limit: 60.0   # seconds, for goals that set none
    path_period: 0.05  # seconds between the samples of path and multi_dof_trajectory
    odometry_timeout: 1.0  # seconds: the oldest odometry that a goal may start from
    prediction_timeout: 2.0  # seconds until a prediction with no lifetime is stale; 0 is never
    regions_file: ""   # regions that any goal's task may name
    radius: 0.0        # this and the next three are for goals that set none; 0 leaves one unset
    max_velocity: 0.0
    max_acceleration: 0.0
    max_jerk: 0.0
    map_file: ""       # the node's own map; empty means the topic `map`
    map_type: grid     # or cloud: what the topic `map` carries
    map_scale: 0.0     # metres in one unit of a 3-D file; 0 leaves it unset
    map_up: z          # the axis of a 3-D file that points up; write "y" in quotes
    map_resolution: 0.0   # metres: the cells of a mesh or a cloud; 0 chooses them
    map_unknown: blocked  # or free: space that the node's map has not seen
    free_threshold: 0  # the highest value of a free cell in an OccupancyGrid
