"""Write a cloud-optimised GeoTIFF, block by block."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil

from hydroscale._grid.grid import Grid
from hydroscale._grid.windows import Partition, Window
from hydroscale._types import Array

BLOCK = 512
CACHE_BYTES = 2**27  # GDAL would take a twentieth of the machine's memory


def write_cog(path: Path, grid: Grid, read: Callable[[Window], Array], tags: Mapping[str, str]) -> None:
    """`read` gives floats, with NaN for no data. GDAL makes the final layout only as a copy of another file."""
    plain, blocks = path.with_suffix(".plain.tif"), Partition.regular(grid.shape, (BLOCK, BLOCK))
    layout = {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK, "sparse_ok": True, "bigtiff": "if_safer"}
    transform = rasterio.Affine.from_gdal(*grid.transform)
    with rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES):
        with rasterio.open(
            plain, "w", "GTiff", grid.width, grid.height, 1, grid.wkt, transform, "float32", np.nan, **layout
        ) as file:
            file.update_tags(**tags)
            for window in map(blocks.window, range(len(blocks))):
                if not np.isnan(values := read(window)).all():
                    file.write(values, 1, window=(window[:2], window[2:]))
        options = {"compress": "deflate", "overview_resampling": "average", "num_threads": "all_cpus"}
        rasterio.shutil.copy(plain, path, driver="COG", bigtiff="if_safer", **options)
    plain.unlink()
