# A reason why a mission cannot be done.

# A smallest set of parts of the task that cannot hold together, as the task spells them.
string[] parts
# Why they cannot, for people.
string cause
# A change that would mend it, for people. May be empty.
string remedy
# True if this is proved only for the convex regions that cover the map, not for the map itself.
bool cover_only
