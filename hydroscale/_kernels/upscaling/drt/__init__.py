"""Dominant river tracing: Wu et al. (2011), doi:10.1029/2009WR008871, section 3 and appendix A.

`hierarchy` puts the rivers in order and traces each, and `rules` decides which cells a river gets.
"""

import numpy as np

from hydroscale._kernels.upscaling.block import NONE, Block
from hydroscale._kernels.upscaling.drt.hierarchy import find_rivers, keep_core, trace_rivers
from hydroscale._kernels.upscaling.ihu.initiate import initiate
from hydroscale._kernels.upscaling.relink import relink


def link_cells(block: Block, edge: float) -> None:
    """Give each cell of a block its outlet and link by dominant river tracing.

    `edge` is that of a cell in pixels. The starts must be each cell's largest pixel.
    """
    # The whole window is traced afresh, since what other blocks decided does not fit into the order of the rivers.
    trial = block._replace(nodes=block.nodes.copy(), cells=block.cells.copy())
    trial.nodes["owner"] = trial.cells["outlet"] = trial.cells["link"] = NONE
    heads, ends, basin_areas = find_rivers(trial)
    order = np.lexsort((-trial.nodes["area"][ends], -basin_areas))  # steps 2, 5 and 6
    trace_rivers(trial, heads[order], ends[order], edge)
    initiate(block)
    keep_core(block, trial)
    relink(block, trial.cells["link"].copy())  # step 8
