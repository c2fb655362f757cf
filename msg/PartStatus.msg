# How one part of a task stands, on the track that has been flown so far.

# It can still go either way.
uint8 PENDING=0
# It holds, whatever the robot does from now on.
uint8 MET=1
# It fails, whatever the robot does from now on.
uint8 VIOLATED=2

# The part, as the task spells it.
string text
# One of the constants above.
uint8 state
# Seconds for which the robot may stay where it is before the part is lost. It may be infinite.
float64 time_left
