# A place that a task can name.

# As the task spells it.
string name
# The region's predicate is true inside this.
Shape shape
