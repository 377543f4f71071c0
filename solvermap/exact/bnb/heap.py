"""A binary heap of open nodes in a fixed array, least key first."""

from solvermap.exact.problem import Records, record_type
from solvermap.jit import lean

# `slot` is the node's row in Tree.nodes; `bound` and `lambda_` are its parent's.
ENTRY = record_type("key bound lambda_", "slot")


@lean
def push(heap: Records, size: int, key: float, bound: float, lambda_: float, slot: int) -> int:
    """Add an entry. Returns the new size."""
    child = size
    while child > 0 and heap[(child - 1) // 2].key > key:
        heap[child] = heap[(child - 1) // 2]
        child = (child - 1) // 2
    entry = heap[child]
    entry.key, entry.bound, entry.lambda_, entry.slot = key, bound, lambda_, slot
    return size + 1


@lean
def drop_first(heap: Records, size: int) -> int:
    """Remove heap[0]. Returns the new size."""
    size -= 1
    parent = 0
    while 2 * parent + 1 < size:
        child = 2 * parent + 1
        if child + 1 < size and heap[child + 1].key < heap[child].key:
            child += 1
        if heap[child].key >= heap[size].key:
            break
        heap[parent] = heap[child]
        parent = child
    heap[parent] = heap[size]
    return size
