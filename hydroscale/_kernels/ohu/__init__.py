"""Optimised hydrography upscaling: the outlets that minimise one objective. docs/ohu.md describes it."""

import numpy as np

from hydroscale._kernels.block import Block
from hydroscale._kernels.ihu.initiate import initiate
from hydroscale._kernels.ohu.search import anneal, descend, wish_sound_links
from hydroscale._kernels.relink import relink
from hydroscale._kernels.tracing import Limits

SWEEPS = 80  # at an effort of 1
HOTTEST, COLDEST = 300, 80  # thousandths of an error


def link_cells(block: Block, limits: Limits, effort: float, corner: tuple[int, int]) -> None:
    """`corner` is the block's first row and column on the lattice."""
    initiate(block)
    temperatures = np.linspace(HOTTEST, COLDEST, round(SWEEPS * effort)).astype(np.int64)
    due, wishes = np.zeros(block.cells.size, np.int32), np.empty(block.cells.size, np.int64)
    anneal(block, limits, temperatures, corner[0] * 1_000_003 + corner[1], due)
    descend(block, limits, due)
    wish_sound_links(block, wishes)
    relink(block, wishes)
