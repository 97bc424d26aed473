"""Make a DEM of square tiles, in two rows, whose rivers gather in one valley that opens to the east."""

from pathlib import Path

import numpy as np
import rasterio
from terrain import NO_HEIGHT, STEP, save, terrain

EAST, NORTH = -30, 10
FALL_EAST, FALL_TO_VALLEY = 1000, 2500  # metres in a tile


def continent(terrains: Path, columns: int, size: int) -> list[Path]:
    """The files of the tiles, of which the first has the mouth. Their relief is that of `terrain`, which repeats."""
    folder, paths, share = terrains / str(size) / "continent", [], np.arange(size, dtype="f4") / size
    folder.mkdir(exist_ok=True, parents=True)
    for inland, row in np.ndindex(columns, 2):
        paths.append(folder / f"{inland}{row}_elv.tif")
        if paths[-1].exists():
            continue
        with rasterio.open(terrain(terrains, size)[1]) as relief:
            heights = relief.read(1) / 2
        heights += FALL_EAST * (inland + 1 - share)
        heights += FALL_TO_VALLEY * (share if row else 1 - share)[:, None]
        corner = EAST - size * STEP * (inland + 1), NORTH - size * STEP * row
        save(paths[-1], heights.round(1), NO_HEIGHT, corner, zlevel=1)
    return paths
