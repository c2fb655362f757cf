"""A binary min-heap in an array of (key, item) rows. The caller keeps its size."""

from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import subroutine


@subroutine
def push(heap: Floats, size: int, key: float, item: int) -> None:
    """Add an item to a heap that has `size` items."""
    while size > 0 and heap[(size - 1) >> 1, 0] > key:
        parent = (size - 1) >> 1
        heap[size, 0], heap[size, 1] = heap[parent, 0], heap[parent, 1]
        size = parent
    heap[size, 0], heap[size, 1] = key, item


@subroutine
def pop(heap: Floats, size: int) -> int:
    """Remove the least item from a heap that has `size` items."""
    least = int(heap[0, 1])
    size -= 1
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and heap[child + 1, 0] < heap[child, 0]:
            child += 1
        if heap[child, 0] >= heap[size, 0]:
            break
        heap[hole, 0], heap[hole, 1] = heap[child, 0], heap[child, 1]
        hole = child
    heap[hole, 0], heap[hole, 1] = heap[size, 0], heap[size, 1]
    return least
