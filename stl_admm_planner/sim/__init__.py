"""The parts of the demos that need no ROS: the mission, the simulated flight and its report."""
