# The demos' parameters, read after planner.yaml. What depends on the mission is in the
# parameters.yaml that a demo writes beside its scenario.
/**/stl_admm_planner:
  ros__parameters:
    time_limit: 180.0  # seconds; a cave has to be covered first

/**/drone:
  ros__parameters:
    frame_id: map      # the planner's
