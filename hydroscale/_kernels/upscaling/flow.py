"""Outlets by the FLOW method: Yamazaki et al. (2009), doi:10.5194/hess-13-2241-2009, section 2.2.1.

Its links may lead to any cell, so they are traced on the fine grid once all outlets are known.
"""

import numpy as np

from hydroscale._kernels.jit import helper, kernel
from hydroscale._kernels.upscaling.block import NONE, Block, is_pit, path_length
from hydroscale._kernels.upscaling.ihu.initiate import set_outlet
from hydroscale._kernels.upscaling.tracing import OUTLET, next_alternative


@helper
def too_near_outlet(block: Block, cell: int, min_length: float) -> int:
    """Steps 1.2 and 1.3: find the cell whose outlet lies too near below this cell's, or NONE. A mouth never does."""
    node, length = block.cells[cell].outlet, 0.0
    while node != NONE and length < min_length:
        if block.nodes[node].owner not in (NONE, cell):
            return NONE if is_pit(block, node) else block.nodes[node].owner
        length, node = length + path_length(block, node), block.nodes[node].next
    return NONE


@helper
def take_next_largest(block: Block, cell: int) -> bool:
    """Step 1.4: move a cell's outlet to its next largest exit. One with none left keeps the last."""
    record = block.cells[cell]
    node = next_alternative(block, cell, record.outlet)
    if node != NONE:
        block.nodes[record.outlet].owner, block.nodes[node].owner, record.outlet = NONE, cell, node
    return node != NONE


@kernel
def choose_outlets(block: Block, min_length: float) -> None:
    """Steps 1.1 and 1.5: give each cell its largest exit that is not too near below another outlet.

    The starts must be each cell's largest pixel, and `min_length` is in pixels.
    """
    cells, moves = block.cells, 1
    for cell in range(cells.size):
        if cells[cell].exit != NONE and cells[cell].outlet == NONE:
            set_outlet(block, cell)
            cells[cell].link = cell
    while moves:
        is_rejected, moves = np.zeros(cells.size + 1, np.bool_), 0
        for cell in range(cells.size):
            is_rejected[too_near_outlet(block, cell, min_length)] = True
        for cell in range(cells.size):
            if is_rejected[cell] and cells[cell].freedom >= OUTLET:
                moves += take_next_largest(block, cell)
