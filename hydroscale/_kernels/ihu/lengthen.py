"""Iteration 3: remove short reaches by letting one of their cells stand for another river."""

from typing import NamedTuple

import numpy as np

from hydroscale._kernels.block import NONE, Block, is_pit
from hydroscale._kernels.ihu.edits import AFFECTED, Journal, conclude, move_outlet
from hydroscale._kernels.ihu.repair import mend_tributaries
from hydroscale._kernels.ihu.tracing import CORE, OUTLET, may_claim, next_alternative, next_outlet, unit_catchment
from hydroscale._kernels.jit import helper, kernel


class Limits(NamedTuple):
    min_steps: float  # between two outlets, in pixels
    min_area: float  # of a new unit catchment, in cells


@helper
def is_short(block: Block, cell: int, min_steps: float) -> bool:
    """Step 3-1: whether the next outlet downstream is too near."""
    outlet = block.cells[cell].outlet
    if outlet == NONE or block.nodes[outlet].steps > min_steps:
        return False
    downstream, steps = next_outlet(block, outlet)
    return downstream != NONE and steps <= min_steps


@helper
def keep_if_longer(block: Block, journal: Journal, min_steps: float) -> bool:
    """Steps 3-2 and 3-3: keep a move if the cells upstream can do without the old outlet."""
    succeeded = mend_tributaries(block, journal)
    # A change that only shifted the short reach could be repeated for ever.
    for other in journal.affected[: journal.counts[AFFECTED]]:
        succeeded = succeeded and not is_short(block, other, min_steps)
    return conclude(block, journal, succeeded)


@helper
def relocate_to_other_river(block: Block, journal: Journal, cell: int, upstream: int, limits: Limits) -> bool:
    """Step 3-2: move one end of the short reach from `upstream` to the largest alternative that will do.

    Unlike in the paper, an alternative may lie below another outlet, so the least area applies to its unit
    catchment. A mouth that is given up goes to the cell upstream.
    """
    outlet = block.cells[cell].outlet
    if block.cells[cell].freedom < OUTLET or (is_pit(block, outlet) and not may_claim(block, upstream, outlet)):
        return False
    least_area = limits.min_area * block.cell_areas[block.cells[cell].row]
    least_area = min(least_area, unit_catchment(block, outlet))
    node = next_alternative(block, cell, np.int64(NONE))  # type: ignore[arg-type]
    while node != NONE:
        if unit_catchment(block, node) >= least_area:
            move_outlet(block, journal, cell, node)
            if is_pit(block, outlet):
                move_outlet(block, journal, upstream, outlet)
            if keep_if_longer(block, journal, limits.min_steps):
                return True
        node = next_alternative(block, cell, node)
    return False


@kernel
def lengthen_reaches(block: Block, journal: Journal, limits: Limits) -> int:
    """Try both ends of each short reach, and return how many are gone."""
    moves = 0
    for cell in range(block.cells.size):
        if block.cells[cell].freedom == CORE and is_short(block, cell, limits.min_steps):
            for end in (cell, next_outlet(block, block.cells[cell].outlet)[0]):
                if relocate_to_other_river(block, journal, end, cell, limits):
                    moves += 1
                    break
    return moves
