"""Make a DEM of 10-degree tiles, in two rows, whose rivers gather in one valley that opens to the east."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin
from timing import made_dem

SIZE, WEST, NORTH = 12000, -80, 10
FALL_EAST, FALL_TO_VALLEY = 1000, 2500  # metres in a tile


def continent(terrains: Path, columns: int) -> list[Path]:
    """The relief is that of `make_terrain.py`, which repeats without a seam. The first tile has the mouth."""
    folder, paths, share = terrains / "continent", [], np.arange(SIZE, dtype="f4") / SIZE
    folder.mkdir(exist_ok=True, parents=True)
    for inland, row in np.ndindex(columns, 2):
        paths.append(folder / f"{inland}{row}_elv.tif")
        if paths[-1].exists():
            continue
        with rasterio.open(made_dem(terrains, SIZE)) as relief:
            heights, profile = relief.read(1) / 2, relief.profile
        heights += FALL_EAST * (inland + 1 - share)
        heights += FALL_TO_VALLEY * (share if row else 1 - share)[:, None]
        place = from_origin(WEST + 10 * (4 - inland), NORTH - 10 * row, 1 / 1200, 1 / 1200)
        with rasterio.open(paths[-1], "w", **profile | {"transform": place, "zlevel": 1}) as file:
            file.write(heights.round(1), 1)
    return paths
