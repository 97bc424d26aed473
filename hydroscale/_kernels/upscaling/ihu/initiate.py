"""Iteration 1: a first outlet and direction for every cell."""

from hydroscale._kernels.jit import helper, kernel
from hydroscale._kernels.upscaling.block import NONE, Block, distance
from hydroscale._kernels.upscaling.eam import trace_to_effective_area
from hydroscale._kernels.upscaling.tracing import FIXED, sound_link


@helper
def set_outlet(block: Block, cell: int) -> None:
    """Step 1-1: the outlet is where the representative pixel's river leaves the cell."""
    record = block.cells[cell]
    record.outlet, record.rank = record.exit, block.nodes[record.exit].area
    block.nodes[record.exit].owner = cell


@helper
def trace_to_neighbour(block: Block, cell: int) -> int:
    """Step 1-2: the next outlet among the eight neighbours, or else the next effective area."""
    node = block.nodes[block.cells[cell].outlet].next
    while node != NONE and distance(block, cell, block.nodes[node].cell) <= 1:
        if block.nodes[node].owner == block.nodes[node].cell:
            return block.nodes[node].cell
        node = block.nodes[node].next
    return trace_to_effective_area(block, cell)


@kernel
def initiate(block: Block) -> None:
    """Decide the land cells that no earlier block has, and flag those that are free of error."""
    cells = block.cells
    for cell in range(cells.size):
        if cells[cell].exit == NONE:
            cells[cell].freedom = FIXED
        elif cells[cell].rank == 0 and block.nodes[cells[cell].exit].owner == NONE:
            set_outlet(block, cell)
    for cell in range(cells.size):
        record = cells[cell]
        if record.outlet != NONE:
            if record.link == NONE:
                record.link = trace_to_neighbour(block, cell)  # step 1-3
            record.is_sound = record.link == sound_link(block, cell, record.outlet)
