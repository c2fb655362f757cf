# Whether the last published plan still holds on the newest map and predictions.

# The frame and the stamp of the plan that is meant.
std_msgs/Header header
# False once the rest of the plan is blocked.
bool holds
# Why it does not, for people.
string reason
