"""Turn the links that a method prefers into links that neither loop nor cross.

A cell that cannot have its preferred link gets the one that sends the least area astray.
"""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.upscaling.block import NONE, Block, neighbour
from hydroscale._kernels.upscaling.edits import Journal, conclude, lowest_rank, new_journal, try_link
from hydroscale._kernels.upscaling.stakes import stake_lost
from hydroscale._kernels.upscaling.tracing import LINK, OUTLET, cells_drained, meets_sea_first, next_outlet, would_cross

FURTHEST = 48  # cells followed downstream
NOTICED, PER_NOTICED_CELL = 0.01, 0.5  # a relative area error from which a cell counts as wrong, and what that adds
LOST = 3.0  # added where the water never returns to its river
PER_HARM = 400  # thousandths of an error: what 1 of those is worth


def relink(block: Block, preferred: Array, lost_per_cell: float = 0.0) -> None:
    """Give each cell its preferred link where possible, the largest rivers first, and else the least harmful one.

    A preferred link is a neighbour, the cell itself for a pit, or NONE. `lost_per_cell` adds to LOST for each cell
    upstream.
    """
    journal, cut = new_journal(), np.flatnonzero(_cut_links(block, preferred))
    cut = cut[np.argsort(-block.nodes["area"][block.cells["outlet"][cut]], kind="stable")]
    rest = cut[~_link_as_preferred(block, journal, cut, preferred)]
    for _ in range(2):  # the first time round, a cell cannot know where the smaller ones will send its water
        _link_by_area_error(block, journal, rest, lost_per_cell)


@kernel
def _cut_links(block: Block, preferred: Array) -> Array:
    """Make a pit for now of each cell whose link must be chosen again, and mark those cells."""
    cells, is_cut = block.cells, np.zeros(block.cells.size, np.bool_)
    for cell in range(cells.size):
        record = cells[cell]
        if record.freedom >= OUTLET:
            is_cut[cell] = preferred[cell] != record.link or record.rank != block.nodes[record.outlet].area
            for direction in range(1, 8, 2):
                is_cut[cell] |= neighbour(block, cell, direction) == record.link and would_cross(block, cell, direction)
        elif record.freedom == LINK and record.outlet != NONE:
            is_cut[cell] = preferred[cell] not in (NONE, record.link)
        if is_cut[cell]:
            record.link = cell
    for cell in range(cells.size):
        if is_cut[cell]:
            cells[cell].rank = lowest_rank(block, cell)
    return is_cut


@helper
def _try_direction(block: Block, journal: Journal, cell: int, direction: int) -> bool:
    target = neighbour(block, cell, direction)
    is_open = block.cells[target].outlet != NONE and not would_cross(block, cell, direction)
    return is_open and conclude(block, journal, try_link(block, journal, cell, target))


@kernel
def _link_as_preferred(block: Block, journal: Journal, cut: Array, preferred: Array) -> Array:
    """Try the preferred link of each cell that was cut, and mark those that got it."""
    is_linked = preferred[cut] == cut
    for index in range(cut.size):
        for direction in range(8):
            if not is_linked[index] and neighbour(block, cut[index], direction) == preferred[cut[index]]:
                is_linked[index] = _try_direction(block, journal, cut[index], direction)
    return is_linked


@helper
def _error_in_cell(block: Block, cell: int, area: int, is_gained: bool) -> float:
    """What it costs that a cell gains or loses an area that it should not."""
    outlet = block.cells[cell].outlet
    relative = area / block.nodes[outlet].area
    return relative + PER_NOTICED_CELL * (relative > NOTICED) + stake_lost(block, outlet, area, is_gained) / PER_HARM


@helper
def _list_losers(block: Block, cell: int, losers: Array, losses: Array, lost: float) -> int:
    """List the cells down a cell's own river, with the error above each if the water only returns there."""
    area, count, total = block.nodes[block.cells[cell].outlet].area, 0, 0.0
    loser = next_outlet(block, block.cells[cell].outlet)[0]
    while loser != NONE and count < FURTHEST:
        losers[count], losses[count] = loser, total
        count, total = count + 1, total + _error_in_cell(block, loser, area, False)
        loser = next_outlet(block, block.cells[loser].outlet)[0]
    losses[count] = total + lost
    return count


@helper
def _area_error(block: Block, cell: int, target: int, losers: Array, losses: Array) -> float:
    """The summed error of the cells that gain and lose a cell's water if it goes to a target."""
    area, total = block.nodes[block.cells[cell].outlet].area, 0.0
    for _ in range(FURTHEST):
        if target == NONE or block.cells[target].outlet == NONE:
            break
        for index in range(losers.size):
            if losers[index] == target:
                return total + losses[index]
        total += _error_in_cell(block, target, area, True)
        target = NONE if block.cells[target].link == target else block.cells[target].link
    return total + losses[losers.size]


@kernel
def _link_by_area_error(block: Block, journal: Journal, cells: Array, lost_per_cell: float) -> None:
    """Link each cell to the neighbour that causes the least error in upstream area.

    A cell stays a pit if its river meets no other outlet before the sea, or if every link would loop or cross.
    """
    losers, losses, errors = np.empty(FURTHEST, np.int64), np.empty(FURTHEST + 1), np.empty(8)
    for cell in cells:
        if meets_sea_first(block, block.cells[cell].outlet):
            continue
        block.cells[cell].link = cell
        lost = LOST + lost_per_cell * (1 + cells_drained(block, block.cells[cell].outlet))
        count = _list_losers(block, cell, losers, losses, lost)
        for direction in range(8):
            errors[direction] = _area_error(block, cell, neighbour(block, cell, direction), losers[:count], losses)
        for _ in range(8):
            best = integer(0)
            for direction in range(1, 8):
                best = direction if errors[direction] < errors[best] else best
            if _try_direction(block, journal, cell, best):
                break
            errors[best] = np.inf
