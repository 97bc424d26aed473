"""The three rules by which a river takes cells (section 3.2).

A river is traced as far as `end_area`, the upstream area at its last exit.
"""

from hydroscale._kernels.jit import helper, integer
from hydroscale._kernels.upscaling.block import NONE, Block, distance, is_pit, neighbour, path_length
from hydroscale._kernels.upscaling.tracing import cells_drained, next_alternative, next_feeder, sound_link

CARDINAL, DIAGONAL = 0.6, 0.8  # the length in the next cell that makes a river dominate it, in cell edges
IMPORTANT = 1.1  # cells: the basin area threshold, which table 5 sets to between 0.9 and 1.3 cells
LONGEST_DIVERSION = 3  # cells


@helper
def assign(block: Block, node: int) -> None:
    """Make a node the outlet of its cell."""
    cell = block.nodes[node].cell
    block.cells[cell].outlet, block.nodes[node].owner = node, cell


@helper
def is_free(block: Block, node: int, end_area: int) -> bool:
    """Whether a node is on the river and in a cell that no other has taken."""
    return block.nodes[node].area <= end_area and block.cells[block.nodes[node].cell].outlet == NONE


@helper
def is_near(block: Block, cell: int, node: int) -> bool:
    return node != NONE and distance(block, cell, block.nodes[node].cell) <= 1


@helper
def _length_within(block: Block, start: int, stop: int) -> float:
    """The length of the river between two nodes that lies in the cell of the second."""
    length = 0.0
    while start != stop:
        following = block.nodes[start].next
        length += path_length(block, start) * (block.nodes[following].cell == block.nodes[stop].cell)
        start = following
    return length


@helper
def next_dominated(block: Block, start: int, end_area: int, edge: float) -> int:
    """Rule 1: the node in the next neighbour that the river dominates or already has its outlet in, or NONE.

    If it dominates none, the free neighbour that it is longest in keeps it continuous (appendix A2).
    """
    cell, node = block.nodes[start].cell, block.nodes[start].next
    threshold, best, longest = edge * (DIAGONAL if block.nodes[start].is_diagonal else CARDINAL), NONE, 0.0
    while is_near(block, cell, node):
        if block.nodes[node].cell != cell:
            length = _length_within(block, start, node) if is_free(block, node, end_area) else 0.0
            if block.nodes[node].owner != NONE or length >= threshold or (length > 0 and is_pit(block, node)):
                return node
            if length > longest:
                best, longest = node, length
        node = block.nodes[node].next
    return best


@helper
def final_exit(block: Block, start: int, end_area: int, edge: float) -> int:
    """Rule 3: where a river that comes back finally leaves a cell, unless its detour can be kept without a loop."""
    cell, node, final = block.nodes[start].cell, start, start
    while is_near(block, cell, node) and block.nodes[node].area <= end_area:
        if block.nodes[node].owner not in (NONE, cell):
            break
        final = node if block.nodes[node].cell == cell else final
        node = block.nodes[node].next
    if final == start or is_pit(block, final):
        return final
    detour, onward = next_dominated(block, start, end_area, edge), next_dominated(block, final, end_area, edge)
    if NONE in (detour, onward) or block.nodes[detour].area > block.nodes[final].area:
        return final
    return start if distance(block, block.nodes[detour].cell, block.nodes[onward].cell) == 1 else final


@helper
def restore_skipped(block: Block, node: int) -> bool:
    """Give a river back a free cell that it only clipped, if all that then pass its outlet can point to it.

    Appendix A2 takes a cell from a river only where that breaks nothing, which shows once its tributaries are traced.
    """
    cell = block.nodes[node].cell
    if block.cells[cell].outlet != NONE or sound_link(block, cell, node) == NONE:
        return False
    for is_final in (False, True):
        feeder = next_feeder(block, node, node)
        while feeder != NONE:
            if distance(block, cell, block.nodes[feeder].owner) > 1:
                return False
            if is_final:
                block.cells[block.nodes[feeder].owner].link = cell
            feeder = next_feeder(block, node, feeder)
    block.cells[cell].link = sound_link(block, cell, node)
    assign(block, node)
    return True


@helper
def _detour_cell(block: Block, cell: int, target: int) -> int:
    """The free neighbour nearer to the target with the smallest river of its own, which must not be important."""
    best, smallest = NONE, IMPORTANT
    for direction in range(8):
        other = neighbour(block, cell, direction)
        if other == NONE or block.cells[other].exit == NONE or block.cells[other].outlet != NONE:
            continue
        size = cells_drained(block, own_stream(block, other))
        if size < smallest and distance(block, other, target) < distance(block, cell, target):
            best, smallest = other, size
    return best


@helper
def divert(block: Block, start: int, target: int) -> bool:
    """Rule 2: lead an important river to a cell further down through free cells beside its course."""
    if distance(block, start, target) > LONGEST_DIVERSION + 1:
        return False
    for is_final in (False, True):
        cell = start
        while distance(block, cell, target) > 1:
            detour = _detour_cell(block, cell, target)
            if detour == NONE:
                return False
            if is_final:
                assign(block, own_stream(block, detour))
                block.cells[cell].link, block.cells[detour].link = detour, target
            cell = detour
    return True


@helper
def own_stream(block: Block, cell: int) -> int:
    """A cell's largest exit that lies below no outlet, or its largest if there is none."""
    node = next_alternative(block, cell, integer(NONE))
    while node != NONE and next_feeder(block, node, node) != NONE:
        node = next_alternative(block, cell, node)
    return block.cells[cell].exit if node == NONE else node
