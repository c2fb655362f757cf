# The demos' parameters, read after planner.yaml and executor.yaml. What depends on the mission is in
# the parameters.yaml that a demo writes beside its scenario.
/**/stl_admm_planner:
  ros__parameters:
    time_limit: 180.0  # seconds; a cave has to be covered first

/**/stl_admm_executor:
  ros__parameters:
    time_limit: 180.0
    radius: 0.0            # a scenario says all that there is to say of the robot,
    max_velocity: 0.0
    max_acceleration: 6.0  # except that a stop needs this
    hold_distance: 0.1     # between missions, a `trajectory` may fly the drone away
    publish_plans: true    # for RViz; in a mission the drone follows only the setpoints
    lockstep: true         # the drone's clock waits for each setpoint

/**/drone:
  ros__parameters:
    frame_id: map      # the planner's
