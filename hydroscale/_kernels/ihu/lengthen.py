"""Iteration 3: remove short reaches by letting one of their cells stand for another river."""

import numpy as np

from hydroscale._kernels.block import NONE, Block, is_pit
from hydroscale._kernels.ihu.edits import Journal, conclude, move_outlet, settle
from hydroscale._kernels.ihu.tracing import CORE, OUTLET, best_alternative, next_outlet
from hydroscale._kernels.jit import kernel


@kernel
def relocate_to_other_river(block: Block, journal: Journal, cell: int, min_steps: float) -> bool:
    """Steps 3-2 and 3-3: move an outlet to the largest alternative, if the cells upstream can do without it."""
    if block.cells[cell].freedom < OUTLET or is_pit(block, block.cells[cell].outlet):
        return False
    node = best_alternative(block, cell, np.bool_(True), min_steps)  # type: ignore[arg-type]
    if node == NONE:
        return False
    move_outlet(block, journal, cell, node)
    return conclude(block, journal, settle(block, journal))


@kernel
def lengthen_reaches(block: Block, journal: Journal, min_steps: float) -> int:
    """Step 3-1: find the short reaches and try both ends of each. Returns how many outlets moved."""
    moves = 0
    for cell in range(block.cells.size):
        record = block.cells[cell]
        if record.freedom != CORE or block.nodes[record.outlet].steps >= min_steps:
            continue
        downstream, steps = next_outlet(block, record.outlet)
        if downstream != NONE and steps < min_steps:
            moves += relocate_to_other_river(block, journal, cell, min_steps) or relocate_to_other_river(
                block, journal, downstream, min_steps
            )
    return moves
