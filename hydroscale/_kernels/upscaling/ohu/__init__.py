"""Optimised hydrography upscaling: the outlets that minimise one objective. docs/ohu.md describes it.

`objective` says what a choice of outlets costs, and `search` looks for the cheapest.
"""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.upscaling.block import Block
from hydroscale._kernels.upscaling.ihu.initiate import initiate
from hydroscale._kernels.upscaling.ohu.objective import ERROR, PER_HARM
from hydroscale._kernels.upscaling.ohu.search import (
    anneal,
    descend,
    list_sound_links,
    measure_catchments,
    schedule_flawed,
)
from hydroscale._kernels.upscaling.relink import relink
from hydroscale._kernels.upscaling.tracing import LINK, Limits

SWEEPS, LATER_SWEEPS = 70, 12  # at an effort of 1
HOTTEST, COLDEST = 300, 80  # thousandths of an error
LEAST_HARM = (0.0, *[1.5] * 6)  # of the errors that each round takes up


def link_cells(block: Block, limits: Limits, effort: float, corner: tuple[int, int]) -> None:
    """Give each cell of a block its outlet and link, by rounds of annealing of which the best is kept.

    Each round knows the harm of the errors that the earlier ones left. `corner` is the block's first row and column on
    the lattice.
    """
    initiate(block)
    measure_catchments(block)
    due, preferred = np.zeros(block.cells.size, np.int32), np.empty(block.cells.size, np.int64)
    results = []
    for index, least_harm in enumerate(LEAST_HARM):
        sweeps = round(effort * (LATER_SWEEPS if index else SWEEPS))
        temperatures = np.linspace(HOTTEST, COLDEST, sweeps).astype(np.int64)
        anneal(block, limits, temperatures, (corner[0] + index * 1009) * 1_000_003 + corner[1], least_harm, due)
        if not index:
            schedule_flawed(block, limits, due)
        elif not due.any():
            break
        descend(block, limits, due)
        list_sound_links(block, preferred)
        relink(block, preferred)
        results.append((_cost_of_errors(block, preferred), block.cells.copy()))
    # Only outlets and links are read from here on, so the owners of the nodes need no restoring.
    block.cells[:] = min(results, key=lambda result: result[0])[1]


def _cost_of_errors(block: Block, preferred: Array) -> int:
    outlets = block.cells["outlet"][(block.cells["freedom"] >= LINK) & (block.cells["link"] != preferred)]
    return int((ERROR + PER_HARM * block.nodes["harm"][outlets].astype(np.float64)).astype(np.int64).sum())
