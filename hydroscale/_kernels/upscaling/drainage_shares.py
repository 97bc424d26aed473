"""How well directions follow the runoff of their own cells: f1 to f4 of Wu et al. (2011), section 3.3."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.network.d8 import DIRECTION, MOUTH, NODATA
from hydroscale._kernels.upscaling.block import NONE, Block, is_pit, offset
from hydroscale._kernels.upscaling.drt.rules import final_exit, next_dominated

ANY_AREA = np.iinfo(np.int64).max


@helper
def _traced_direction(block: Block, node: int, edge: float) -> int:
    """Where local tracing by the rules of DRT sends the water of an exit."""
    cell, node = block.nodes[node].cell, final_exit(block, node, integer(ANY_AREA), edge)
    target = NONE if is_pit(block, node) else next_dominated(block, node, integer(ANY_AREA), edge)
    rows, columns = offset(block, cell, cell if target == NONE else block.nodes[target].cell)
    return DIRECTION[rows + 1, columns + 1]


@helper
def _local_area(block: Block, node: int) -> int:
    area, donor = block.nodes[node].area, block.nodes[node].donor
    while donor != NONE:
        area, donor = area - block.nodes[donor].area, block.nodes[donor].sibling
    return area


@kernel
def count_agreement(block: Block, directions: Array, edge: float) -> Array:
    """Count the cells whose direction agrees with their own runoff, in the paper's four senses.

    Those are Nd, Nm, Nm50 and Nm80, among the cells that have a direction. The block must hold every exit and no
    outlet.
    """
    counts, runoff = np.zeros(4, np.int64), np.empty(MOUTH + 1, np.int64)
    for cell in range(directions.size):
        if directions[cell] == NODATA:
            continue
        runoff[:], dominant, most = 0, NONE, 0
        for node in range(block.cells[cell].first, block.cells[cell].stop):
            area, direction = _local_area(block, node), _traced_direction(block, node, edge)
            runoff[direction] += area
            if area > most:
                dominant, most = direction, area
        assigned, total, largest = runoff[directions[cell]], np.int64(0), runoff[0]
        for share in runoff:
            total, largest = total + share, max(largest, share)
        counts[0] += dominant == directions[cell]
        counts[1] += assigned == largest
        counts[2] += assigned > 0.5 * total
        counts[3] += assigned > 0.8 * total
    return counts
