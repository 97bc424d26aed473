"""The harm of an erroneous link, foreseen from the fine rivers alone.

Water that is sent to the wrong river is gained along that one and lost along its own, until the two meet. That depends
only on the two outlets, so a move can weigh it before any cell is linked.
"""

import math

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper
from hydroscale._kernels.upscaling.block import NONE, Block, distance, neighbour
from hydroscale._kernels.upscaling.exit_graph import INNER
from hydroscale._kernels.upscaling.relink import LOST, NOTICED, PER_HARM, PER_NOTICED_CELL
from hydroscale._kernels.upscaling.stakes import stake_lost
from hydroscale._kernels.upscaling.tracing import cells_drained

FURTHEST = 128  # nodes followed. Rivers that have not met by then count as other basins
OUTLETS_PER_EXIT = 0.7  # on a river
LOST_PER_CELL = 20.0  # added to LOST for each cell that goes to another basin, and once more
NO_WAY = 10**9  # the harm where every neighbour lies upstream
KNOWN_HARM = np.dtype([("pair", "i8"), ("harm", "i8")])
KNOWN_PAIRS = 2**13


@helper
def _area_error(block: Block, node: int, area: int) -> float:
    """What it costs that a cell at a node is wrong by an area. Beyond the cell's own area, that grows more slowly."""
    relative = area / block.nodes[node].area
    return (relative if relative < 1 else 2 * math.sqrt(relative) - 1) + PER_NOTICED_CELL * (relative > NOTICED)


@helper
def _follow_both(block: Block, source: int, receiver: int) -> int:
    """The harm of sending the water of one node to another, or NONE if that lies upstream of it."""
    nodes, area = block.nodes, block.nodes[source].area
    loser, gainer, errors, stakes = source, receiver, 0.0, 0.0
    for _ in range(FURTHEST):
        if loser == gainer:
            return NONE if loser == source else int(PER_HARM * errors + stakes)
        # Area rises along a river, so the smaller of the two cannot be where they meet.
        is_gained = loser == NONE or (gainer != NONE and nodes[gainer].area < nodes[loser].area)
        node = gainer if is_gained else loser
        if node != source:
            outlets = 1.0 if node == receiver else OUTLETS_PER_EXIT * (nodes[node].kind != INNER)
            errors += outlets * _area_error(block, node, area)
            stakes += stake_lost(block, node, area, is_gained)
        loser, gainer = (loser, nodes[node].next) if is_gained else (nodes[node].next, gainer)
        if loser == NONE and gainer == NONE:
            break
    return int(PER_HARM * (errors + LOST + LOST_PER_CELL * (1 + cells_drained(block, source))) + stakes)


@helper
def link_harm(block: Block, known: Array, source: int, target: int, other: int, receiver: int) -> int:
    """The harm of a link from the outlet `source`, whose river leads to `target`, to the outlet of another cell.

    `known` remembers recent pairs of outlets.
    """
    pair = source * block.nodes.size + receiver + 1
    entry = known[(source * 61 + receiver) % KNOWN_PAIRS]
    if entry.pair != pair:
        entry.pair, entry.harm = pair, _follow_both(block, source, receiver)
    if entry.harm == NONE:
        return NO_WAY
    # A smaller river that does not bridge the gap may be erroneous itself, and nothing would keep it in the basin.
    is_safe = block.nodes[receiver].area >= block.nodes[source].area or (
        target != NONE and distance(block, other, target) <= 1
    )
    return entry.harm if is_safe else entry.harm + int(PER_HARM * LOST_PER_CELL * cells_drained(block, source))


@helper
def least_harm(block: Block, known: Array, cell: int, outlet: int, target: int) -> int:
    """The harm of the best link from a cell with this outlet and target."""
    least = NO_WAY
    for direction in range(8):
        other = neighbour(block, cell, direction)
        if other != NONE and block.cells[other].outlet != NONE:
            least = min(least, link_harm(block, known, outlet, target, other, block.cells[other].outlet))
    return least
