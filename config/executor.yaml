# The executor's parameters, at their defaults. The wildcard matches any namespace.
/**/stl_admm_executor:
  ros__parameters:
    frame_id: map          # the planner's
    autostart: true        # false waits for a lifecycle manager

    # For goals that leave them unset. Set them for your robot.
    radius: 0.3            # metres: the body, the tracking error and the localiser's
    max_velocity: 1.0      # m/s; 0 sets no bound
    max_acceleration: 2.0  # m/s^2; a stop cannot be planned without it
    max_jerk: 0.0          # m/s^3; 0 sets no bound
    time_limit: 60.0       # seconds of wall-clock time, for the first plan

    tolerance: 0.1         # metres that the robot may be off its plan before it replans
    reserve: 0.25          # the share of acceleration and jerk that plans leave for stopping
    lead: 0.2              # seconds from asking for a new plan to flying it
    odometry_timeout: 0.3  # seconds without odometry after which the robot stops
    transform_timeout: 2.0 # seconds that a transform on /tf may age before it stops; 0 is for ever
    planner_timeout: 3.0   # real seconds without the planner's diagnostics before it stops
    patience: 10.0         # seconds that it holds for odometry, a plan or a safe way
    yaw_rate: 1.0          # rad/s
    hold_distance: 0.5     # metres: between missions, a robot moved further is held where it is
    publish_plans: false   # let the planner publish each plan, even one that is never flown
    lockstep: false        # only for a simulator whose clock waits for each setpoint
    # planner_namespace: /team  # if the planner is not in this node's namespace
    prediction_timeout: 2.0  # seconds until a prediction with no lifetime is stale; 0 is never

    # As in planner.yaml, which has more on the map. Give both nodes the same.
    regions_file: ""
    map_file: ""
    map_unknown: blocked   # or free: plan through space not yet seen, but never stop in it
    free_threshold: 0
