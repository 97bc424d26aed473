"""Questions about the outlets of a block."""

from hydroscale._kernels.block import NONE, Block, distance, is_pit, neighbour
from hydroscale._kernels.jit import kernel

# What a block may change in a cell. Each freedom includes those before it. Errors are sought in the core.
FIXED, RANK, LINK, OUTLET, CORE = 0, 1, 2, 3, 4


@kernel
def next_outlet(block: Block, node: int) -> tuple[int, int]:
    """The cell of the first outlet downstream of a node, or NONE, and the steps to the end of that path."""
    steps = 0
    while block.nodes[node].next != NONE:
        steps, node = steps + block.nodes[node].steps, block.nodes[node].next
        if block.nodes[node].owner != NONE:
            return block.nodes[node].owner, steps
    return NONE, steps


@kernel
def sound_link(block: Block, cell: int, outlet: int) -> int:
    """The link that a cell with this outlet needs to be free of error, or NONE if D8 cannot hold it."""
    if is_pit(block, outlet):
        return cell
    target = next_outlet(block, outlet)[0]
    return target if target != NONE and distance(block, cell, target) == 1 else NONE


@kernel
def next_feeder(block: Block, root: int, node: int) -> int:
    """Step through the outlets next upstream of `root`: start with the root itself, and stop at NONE."""
    nodes, goes_up = block.nodes, node == root
    while True:
        if goes_up and nodes[node].donor != NONE:
            node = nodes[node].donor
        else:
            while node != root and nodes[node].sibling == NONE:
                node = nodes[node].next
            if node == root:
                return NONE
            node = nodes[node].sibling
        if nodes[node].owner != NONE:
            return node
        goes_up = True


@kernel
def donor_cell(block: Block, cell: int, direction: int) -> int:
    """The neighbour in a direction if it drains to the cell, else NONE."""
    other = neighbour(block, cell, direction)
    return other if other != NONE and other != cell and block.cells[other].link == cell else NONE


@kernel
def is_headwater(block: Block, cell: int) -> bool:
    return next_feeder(block, block.cells[cell].outlet, block.cells[cell].outlet) == NONE


@kernel
def best_alternative(block: Block, cell: int, must_be_large: bool, min_steps: float) -> int:
    """The largest other exit of a cell that lies below no outlet and has a sound link, or NONE."""
    best = NONE
    for node in range(block.cells[cell].first, block.cells[cell].stop):
        record = block.nodes[node]
        if record.owner != NONE or (must_be_large and not record.is_large):
            continue
        if (best != NONE and record.area <= block.nodes[best].area) or next_feeder(block, node, node) != NONE:
            continue
        if sound_link(block, cell, node) != NONE and (is_pit(block, node) or next_outlet(block, node)[1] >= min_steps):
            best = node
    return best
