"""River length from centroid to centroid (Wu et al. 2011, section 4.5)."""

import numpy as np

from hydroscale._engine.runtime import CELL, OUTPUT, PIXEL, stage
from hydroscale._grid import LENGTH_PER_M
from hydroscale._hydrology.exit_graph import WALKED, LevelKey, TiledLevels, new_walkers, read_decisions, walk_to_goals
from hydroscale._io.store import layers
from hydroscale._kernels.network import d8
from hydroscale._kernels.upscaling.walking import CELL_EDGE, NEXT_OUTLET, PREVIOUS_OUTLET
from .basins import CELLS


@stage(tasks=CELLS.keys, reads=WALKED, writes=[OUTPUT], time=10 * PIXEL + 1000 * CELL, output=3 * CELL)
def measure_centroids(levels: TiledLevels, key: LevelKey) -> None:
    """Write `rivlen_mid`. A centroid is the middle of a cell's river, its source if it starts there, or its pit."""
    layout, chunk = levels.layouts[key[0]], key[1]
    window = layout.chunks.window(chunk).grown(1)
    decided = read_decisions(layout, window)
    rows, columns = np.nonzero(decided["direction"] != d8.NODATA)
    decided, numbers = decided[rows, columns], layout.numbers_in(window)[rows, columns]
    outlets = np.divmod(decided["pixel"], layout.level.fine.width)
    walkers = new_walkers(*outlets, [NEXT_OUTLET, PREVIOUS_OUTLET, CELL_EDGE])
    walkers["cell"][:, 2] = numbers
    walk_to_goals(levels, layout, walkers)
    below, above, within = walkers["length"].T / LENGTH_PER_M

    is_pit = decided["direction"] >= d8.MOUTH
    targets = rows + d8.ROW_STEP[decided["direction"]], columns + d8.COLUMN_STEP[decided["direction"]]
    receivers = layout.number(targets[0] + window.top, targets[1] + window.left)
    to_outlet = np.where(is_pit, 0, np.where(np.isin(numbers, receivers), within / 2, above))
    own = np.flatnonzero(window.grown(-1).holds(rows + window.top, columns + window.left))
    by_cell = np.zeros(window.shape)
    by_cell[rows, columns] = to_outlet
    overshoot = by_cell[targets[0][own], targets[1][own]] * (walkers["cell"][own, 0] == receivers[own])
    layout.write(layers.RIVLEN_MID, chunk, numbers[own], to_outlet[own] + np.maximum(below[own] - overshoot, 0))
