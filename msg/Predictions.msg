# All that one tracker expects. It replaces that tracker's last message.

# frame_id: any frame that tf knows. Empty means the node's.
# stamp: the tracks' times count from it. Zero means the moment at which the message arrives.
std_msgs/Header header
# Tells trackers apart, if several share the topic.
string source
# Seconds from the stamp until it is stale. 0 means the node's `prediction_timeout`, and
# infinity never.
float64 lifetime
# Empty says that nothing is about.
Track[] tracks
