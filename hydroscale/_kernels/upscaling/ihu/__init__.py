"""Iterative hydrography upscaling: Eilander et al. (2021), doi:10.5194/hess-25-5287-2021, section 2.1.

Each of the paper's four iterations has a file.
"""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.upscaling.block import Block
from hydroscale._kernels.upscaling.edits import new_journal
from hydroscale._kernels.upscaling.ihu.initiate import initiate
from hydroscale._kernels.upscaling.ihu.lengthen import lengthen_reaches
from hydroscale._kernels.upscaling.ihu.minimise import minimise_errors
from hydroscale._kernels.upscaling.ihu.repair import repair_errors
from hydroscale._kernels.upscaling.tracing import CORE, Limits

MOST_REPEATS = 5


def link_cells(block: Block, limits: Limits) -> None:
    """Run iteration 1, and repeat iterations 2 to 4 on the core of the block while they move outlets."""
    initiate(block)
    journal = new_journal()
    for repeat in range(1, MOST_REPEATS + 1):
        moves = 0
        while repaired := repair_errors(block, journal, _errors_by_area(block)):
            moves += repaired
        while lengthened := lengthen_reaches(block, journal, limits):
            moves += lengthened
        is_last = not moves or repeat == MOST_REPEATS
        minimise_errors(block, journal, _errors_by_area(block)[::-1].copy(), is_last)
        if is_last:
            break


def _errors_by_area(block: Block) -> Array:
    """Steps 2-1 and 4-1: the erroneous cells, from a small upstream area to a large one."""
    cells = np.flatnonzero((block.cells["freedom"] == CORE) & ~block.cells["is_sound"])
    return cells[np.argsort(block.nodes["area"][block.cells["outlet"][cells]], kind="stable")]
