"""Follow the exit graph of a block from outlet to outlet, without changing it.

The feeders of a node are the outlets next upstream of it. A cell is sound if it points to the cell of the next outlet
downstream, and else erroneous.
"""

from typing import NamedTuple

from hydroscale._kernels.jit import helper
from hydroscale._kernels.upscaling.block import MOUTH_REACH, NONE, Block, distance, is_pit, neighbour

# What a block may change in a cell. Each freedom includes those before it. Errors are sought in the core.
FIXED, RANK, LINK, OUTLET, CORE = 0, 1, 2, 3, 4


class Limits(NamedTuple):
    """The shortest reach and the smallest unit catchment that a method aims for."""

    min_steps: float  # between two outlets, in pixels
    min_area: float  # of a unit catchment, in cells


@helper
def next_outlet(block: Block, node: int) -> tuple[int, int]:
    """The cell of the first outlet downstream of a node, or NONE, and the steps to the end of that path."""
    steps = 0
    while block.nodes[node].next != NONE:
        steps, node = steps + block.nodes[node].steps, block.nodes[node].next
        if block.nodes[node].owner != NONE:
            return block.nodes[node].owner, steps
    return NONE, steps


@helper
def meets_sea_first(block: Block, node: int) -> bool:
    """Whether the river from a node ends before it meets an outlet or leaves the window."""
    while block.nodes[node].next != NONE and block.nodes[block.nodes[node].next].owner == NONE:
        node = block.nodes[node].next
    return is_pit(block, node)


@helper
def sound_link(block: Block, cell: int, outlet: int) -> int:
    """The link that a cell with this outlet needs to be free of error, or NONE if D8 cannot hold it."""
    if is_pit(block, outlet):
        return cell
    target = next_outlet(block, outlet)[0]
    return target if target != NONE and distance(block, cell, target) == 1 else NONE


@helper
def next_feeder(block: Block, root: int, node: int) -> int:
    """Step through the outlets next upstream of `root`: start with the root itself, and stop at NONE."""
    nodes, goes_up = block.nodes, node == root
    while True:
        if goes_up and nodes[node].donor != NONE and nodes[node].catchment != nodes[node].area:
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


@helper
def donor_cell(block: Block, cell: int, direction: int) -> int:
    """The neighbour in a direction if it drains to the cell, else NONE."""
    other = neighbour(block, cell, direction)
    return other if other != NONE and other != cell and block.cells[other].link == cell else NONE


@helper
def would_cross(block: Block, cell: int, direction: int) -> bool:
    """Whether a link in this direction would cross a diagonal link between two neighbours."""
    if direction % 2 == 0:
        return False
    left, right = neighbour(block, cell, direction - 1), neighbour(block, cell, (direction + 1) % 8)
    return block.cells[left].link == right or block.cells[right].link == left


@helper
def is_headwater(block: Block, cell: int) -> bool:
    return next_feeder(block, block.cells[cell].outlet, block.cells[cell].outlet) == NONE


@helper
def may_claim(block: Block, cell: int, node: int) -> bool:
    """Whether a node is a mouth that lies near enough to be a cell's outlet."""
    home, there = block.cells[cell], block.cells[block.nodes[node].cell]
    is_near = max(abs(home.row - there.row), abs(home.column - there.column)) <= MOUTH_REACH
    # Across the edge of a grid that wraps, the outlet's longitude would lie a whole turn from its cell's.
    return is_pit(block, node) and is_near and (home.column < block.wrap_column) == (there.column < block.wrap_column)


@helper
def cells_drained(block: Block, node: int) -> float:
    """The upstream area of a node, in cells."""
    return block.nodes[node].area / block.cell_areas[block.cells[block.nodes[node].cell].row]


@helper
def unit_catchment(block: Block, node: int) -> int:
    """The area that drains to a node without passing an outlet."""
    area, feeder = block.nodes[node].area, next_feeder(block, node, node)
    while feeder != NONE:
        area, feeder = area - block.nodes[feeder].area, next_feeder(block, node, feeder)
    return area


@helper
def next_alternative(block: Block, cell: int, previous: int) -> int:
    """Step through the free exits of a cell from the largest down: start with NONE, and stop at NONE."""
    nodes, best = block.nodes, NONE
    for node in range(block.cells[cell].first, block.cells[cell].stop):
        is_left = previous == NONE or (nodes[node].area, previous) < (nodes[previous].area, node)
        if is_left and nodes[node].owner == NONE and (best == NONE or nodes[node].area > nodes[best].area):
            best = node
    return best
