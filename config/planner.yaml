# The planner's parameters, at their defaults. The wildcard matches any namespace.
/**/stl_admm_planner:
  ros__parameters:
    frame_id: map      # the frame of goals, and of all that is published
    time_limit: 60.0   # seconds, for goals that set none
    path_period: 0.05  # seconds between the poses of the published path
