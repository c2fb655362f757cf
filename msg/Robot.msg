# One robot of a team. A field without a comment is as in PlanMission.

# As the team's task spells it. It is also the namespace of the robot's topics.
string name
# What this robot must do itself. Empty means nothing.
string task
# Two or three coordinates. It cannot be left to odometry.
float64[] start
float64[] start_velocity
float64[] start_acceleration
float64 start_height
float64[] goal
# 0 means the team's.
float64 radius
# Each that is empty means the team's.
Limits limits
# Seconds from the mission's time 0 for which it rests at its start.
float64 start_time
# To continue a mission, every robot needs one, of the same length and with the same stamp.
PolynomialTrajectory flown
bool recover
# It rests at its start as an obstacle, and gets no duties. Its `flown` still counts for the task.
bool failed
