# One thing that moves, and the way that it is expected to take.

# The robot keeps its radius from it.
uint8 OBSTACLE=0
# A task may name it by its `id`.
uint8 REGION=1

# The same in every message about this thing.
string id
# One of the constants above.
uint8 kind
# With its `motion`. Give the shape about the origin, and the offsets are positions.
Shape shape
