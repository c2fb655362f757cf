# One robot of a team. PlanMission says more of the fields that the two share.

# As the team's task spells it. It is also the namespace of the robot's topics.
string name
# What this robot must do itself. Empty means nothing.
string task
# Two or three coordinates. It cannot be left to odometry.
float64[] start
# In m/s. Empty means rest.
float64[] start_velocity
# In m/s^2. Empty means zero.
float64[] start_acceleration
# Metres at which a 2-D plan is published.
float64 start_height
# Where it comes to rest. Empty means anywhere.
float64[] goal
# 0 means the team's.
float64 radius
# Each that is empty means the team's.
Limits limits
# Seconds from the mission's time 0 for which it rests at its start.
float64 start_time
# To continue a mission, every robot needs one, of the same length and with the same stamp.
PolynomialTrajectory flown
# Plan from a start that is within its radius of a wall, or over a limit.
bool recover
# It rests at its start as an obstacle, and gets no duties. Its `flown` still counts for the task.
bool failed
