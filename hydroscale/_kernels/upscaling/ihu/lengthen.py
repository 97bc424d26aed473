"""Iteration 3: remove short reaches by letting one of their cells stand for another river.

That reroutes the cells around them, so a gentler move that the paper does not have comes first.
"""

from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.upscaling.block import NONE, Block, is_pit
from hydroscale._kernels.upscaling.edits import AFFECTED, Journal, conclude, move_outlet, settle
from hydroscale._kernels.upscaling.tracing import (
    CORE,
    OUTLET,
    Limits,
    cells_drained,
    next_alternative,
    next_feeder,
    next_outlet,
    unit_catchment,
)

KEPT_CATCHMENT = 0.7  # the share of a small unit catchment that must be left when its outlet steps back
WORTH_REROUTING = 10  # cells upstream: at 30 arcsec, about the 10 km2 from which the paper routes a cell as a river


@helper
def is_short(block: Block, cell: int, min_steps: float) -> bool:
    """Step 3-1: whether the next outlet downstream is too near."""
    outlet = block.cells[cell].outlet
    if outlet == NONE or block.nodes[outlet].steps > min_steps:
        return False
    downstream, steps = next_outlet(block, outlet)
    return downstream != NONE and steps <= min_steps


@helper
def try_outlet(block: Block, journal: Journal, cell: int, node: int, min_steps: float) -> bool:
    """Steps 3-2 and 3-3: move an outlet, if the cells upstream can do without the old one."""
    move_outlet(block, journal, cell, node)
    succeeded = settle(block, journal)
    # A change that only shifted the short reach could be repeated for ever.
    for other in journal.affected[: journal.counts[AFFECTED]]:
        succeeded = succeeded and not is_short(block, other, min_steps)
    return conclude(block, journal, succeeded)


@helper
def step_back(block: Block, journal: Journal, cell: int, limits: Limits) -> bool:
    """Move an outlet up its own river, if that passes no other outlet's river and so changes no direction."""
    nodes, outlet = block.nodes, block.cells[cell].outlet
    catchment, node = unit_catchment(block, outlet), next_alternative(block, cell, outlet)
    least_area = min(limits.min_area * block.cell_areas[block.cells[cell].row], KEPT_CATCHMENT * catchment)
    while node != NONE and 2 * nodes[node].area > nodes[outlet].area:
        rest = catchment - (nodes[outlet].area - nodes[node].area)
        is_upstream = rest >= least_area and next_outlet(block, node)[0] == cell and unit_catchment(block, node) == rest
        if is_upstream and try_outlet(block, journal, cell, node, limits.min_steps):
            return True
        node = next_alternative(block, cell, node)
    return False


@helper
def relocate_to_other_river(block: Block, journal: Journal, cell: int, limits: Limits) -> bool:
    """Step 3-2: try the large alternatives that lie below no outlet, the largest first."""
    if block.cells[cell].freedom < OUTLET or is_pit(block, block.cells[cell].outlet):
        return False
    node = next_alternative(block, cell, integer(NONE))
    while node != NONE and block.nodes[node].is_large:
        if next_feeder(block, node, node) == NONE and try_outlet(block, journal, cell, node, limits.min_steps):
            return True
        node = next_alternative(block, cell, node)
    return False


@kernel
def lengthen_reaches(block: Block, journal: Journal, limits: Limits) -> int:
    """Try each short reach in turn, and return how many are gone."""
    moves = 0
    for cell in range(block.cells.size):
        if block.cells[cell].freedom != CORE or not is_short(block, cell, limits.min_steps):
            continue
        if step_back(block, journal, cell, limits):
            moves += 1
        elif cells_drained(block, block.cells[cell].outlet) >= WORTH_REROUTING:
            downstream = next_outlet(block, block.cells[cell].outlet)[0]
            is_moved = relocate_to_other_river(block, journal, cell, limits)
            moves += is_moved or relocate_to_other_river(block, journal, downstream, limits)
    return moves
