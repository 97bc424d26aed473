"""The effective area method (Yamazaki et al. 2008), as in appendix A2 of Eilander et al. (2021)."""

from hydroscale._kernels.jit import helper, kernel
from hydroscale._kernels.upscaling.block import NONE, Block
from hydroscale._kernels.upscaling.exit_graph import EFFECTIVE


@helper
def trace_to_effective_area(block: Block, cell: int) -> int:
    """The cell of the first effective area, or of the pit, downstream of a cell's representative pixel."""
    node = block.cells[cell].exit
    while block.nodes[node].next != NONE:
        zones, node = block.nodes[node].zones, block.nodes[node].next
        if zones & EFFECTIVE:
            break
    return block.nodes[node].cell


@kernel
def link_cells(block: Block) -> None:
    """Give each cell its outlet and link by the effective area method."""
    for cell in range(block.cells.size):
        record = block.cells[cell]
        if record.exit != NONE:
            record.outlet, record.link = record.exit, trace_to_effective_area(block, cell)
