"""The double maximum method (Olivera et al. 2002), as in appendix A1 of Eilander et al. (2021)."""

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, kernel
from hydroscale._kernels.upscaling.block import NONE, Block, offset
from hydroscale._kernels.upscaling.exit_graph import EFFECTIVE

SOUTHERN, EASTERN = 4 | 8, 2 | 8  # zones


@helper
def quadrant_in_offset_cell(outlet_zones: int, rows: int, columns: int) -> int:
    """The zone that a neighbour shares with the cell shifted towards its outlet, or 0 if it shares none."""
    is_south, is_east = (outlet_zones & SOUTHERN) != 0, (outlet_zones & EASTERN) != 0
    if rows == (-1 if is_south else 1) or columns == (-1 if is_east else 1):
        return 0
    return 1 << (2 * (is_south != (rows != 0)) + (is_east != (columns != 0)))


@helper
def trace_out_of_offset_cell(block: Block, cell: int, outlet_zones: int) -> int:
    """Find the cell in which a cell's river leaves the square that is shifted towards its outlet."""
    node = block.cells[cell].exit
    while block.nodes[node].next != NONE:
        rows, columns = offset(block, cell, block.nodes[block.nodes[node].next].cell)
        if max(abs(rows), abs(columns)) > 1:  # a cell one pixel wide has no far half to stop in
            break
        zones, node = block.nodes[node].zones, block.nodes[node].next
        if zones & ~(EFFECTIVE | quadrant_in_offset_cell(outlet_zones, rows, columns)):
            break
    return block.nodes[node].cell


@kernel
def link_cells(block: Block, starts: Array) -> None:
    """Give each cell its outlet and link by the double maximum method.

    The starts must be each cell's largest pixel, which an effective area without bounds gives.
    """
    for cell in range(block.cells.size):
        record = block.cells[cell]
        if record.exit != NONE:
            record.outlet, record.link = record.exit, trace_out_of_offset_cell(block, cell, starts[record.start].zones)
