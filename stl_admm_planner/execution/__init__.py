"""Flies a mission to its end: the monitor, the way to stop, and replanning. It needs no ROS."""
