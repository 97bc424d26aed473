"""Optimised hydrography upscaling: the outlets that minimise one objective. docs/ohu.md describes it.

`objective` says what a choice of outlets costs, with the `harm` of errors and the `fits` of points. `moves` change one
outlet at a time, `search` sweeps over all errors, and `repairs` try harder where much is at stake.
"""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.upscaling.block import NONE, Block
from hydroscale._kernels.upscaling.ihu.initiate import initiate
from hydroscale._kernels.upscaling.ohu.harm import LOST_PER_CELL
from hydroscale._kernels.upscaling.ohu.moves import follow_outlets
from hydroscale._kernels.upscaling.ohu.objective import new_objective
from hydroscale._kernels.upscaling.ohu.repairs import repair_troubles
from hydroscale._kernels.upscaling.ohu.search import anneal, descend, list_sound_links, origin_of, schedule_flawed
from hydroscale._kernels.upscaling.relink import relink
from hydroscale._kernels.upscaling.tracing import CORE, FIXED, Limits

SWEEPS = 50  # at an effort of 1
HOTTEST, COLDEST = 300, 80  # thousandths of an error


def link_cells(block: Block, limits: Limits, effort: float, corner: tuple[int, int], points: Array) -> None:
    """Give each cell of a block its outlet and link. `corner` is the block's first row and column on the lattice."""
    # The errors of the other cells are left to the blocks that come later.
    is_settled = (block.cells["freedom"] == CORE) | (block.cells["rank"] > 0)
    initiate(block)
    follow_outlets(block)
    # The points wait until harm is weighed, or they would take cells from large rivers.
    rough, due = new_objective(block, limits, points[:0], weighs_harm=False), np.zeros(block.cells.size, np.int32)
    temperatures = np.linspace(HOTTEST, COLDEST, round(effort * SWEEPS)).astype(np.int64)
    anneal(block, rough, temperatures, origin_of(corner, 0), due)
    schedule_flawed(block, limits, due)
    descend(block, rough, due)
    repair_troubles(block, new_objective(block, limits, points), is_settled, effort, corner)
    preferred = np.empty(block.cells.size, np.int64)
    list_sound_links(block, preferred)
    relink(block, preferred, LOST_PER_CELL)


def steer_outlets(block: Block, limits: Limits, effort: float, corner: tuple[int, int], points: Array) -> None:
    """Move the outlets of a method whose links may lead to any cell, where that keeps a point."""
    if points.size:
        block.cells["exit"] = block.cells["outlet"]
        block.cells["freedom"][block.cells["outlet"] == NONE] = FIXED
        follow_outlets(block)
        objective = new_objective(block, limits, points, is_d8=False)
        repair_troubles(block, objective, np.zeros(block.cells.size, bool), effort, corner)
