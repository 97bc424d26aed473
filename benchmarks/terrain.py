"""Make a terrain from a seed: an all-land DEM of 3-arcsec pixels, and D8 directions that drain it to its edges.

python benchmarks/terrain.py FOLDER [SIZE]
"""

import argparse
from pathlib import Path

import numba
import numpy as np
import rasterio
import scipy.fft
from rasterio.transform import Affine

TILE = 12000  # pixels along 10 degrees
CORNER, STEP = (5, 50), 1 / 1200  # west and north, and the size of a pixel
# Amplitudes fall with this power of the wavenumber. It leaves one pixel in thirty as a pit, so there is much to fill.
ROUGHNESS = 1.7
HIGHEST = 20_000  # in decimetres, the steps in which MERIT Hydro has its heights
# The code by which a neighbour at this row and column points back at a pixel.
CODES_BACK = np.array([[2, 4, 8], [1, 0, 16], [128, 64, 32]], np.uint8)
MOUTH, NO_DIRECTION, NO_HEIGHT = 0, 247, -9999


def terrain(terrains: Path, size: int) -> tuple[Path, Path]:
    """The files of the directions and the heights. They are made unless the folder has them from an earlier run."""
    flwdir, dem = (terrains / str(size) / name for name in ("dir.tif", "elv.tif"))
    if not flwdir.exists():
        flwdir.parent.mkdir(parents=True, exist_ok=True)
        decimetres = relief(size)
        save(dem, decimetres / np.float32(10), NO_HEIGHT)
        save(flwdir, drain(decimetres), NO_DIRECTION)
    return flwdir, dem


def relief(size: int, seed: int = 0) -> np.ndarray:
    """A fractal surface in whole decimetres. It repeats, so copies of it join without a seam."""
    waves = scipy.fft.rfft2(np.random.default_rng(seed).standard_normal((size, size), np.float32))
    across = np.arange(waves.shape[1])
    for row, down in zip(waves, scipy.fft.fftfreq(size, 1 / size), strict=True):
        row *= np.hypot(down, across).clip(1) ** -ROUGHNESS
    heights = scipy.fft.irfft2(waves, (size, size), overwrite_x=True)
    heights -= heights.min()
    heights *= HIGHEST / heights.max()
    return heights.round().astype(np.int16)


@numba.njit(cache=True)
def drain(heights: np.ndarray) -> np.ndarray:
    """Flood the land from its edges, lowest first. Each pixel points to the one from which the water reached it.

    Heights are small whole numbers, so the queue is a linked list of pixels for each height.
    """
    rows, columns = heights.shape
    codes = np.full(heights.shape, NO_DIRECTION, np.uint8)
    first, last = np.full(HIGHEST + 1, -1), np.full(HIGHEST + 1, -1)
    following = np.full(heights.size, -1, np.int32)

    def enqueue(row: int, column: int, code: int) -> int:
        level, pixel = heights[row, column], row * columns + column
        codes[row, column] = code
        if first[level] < 0:
            first[level] = pixel
        else:
            following[last[level]] = pixel
        last[level] = pixel
        return level

    for row in range(rows):
        for column in range(0, columns, 1 if row in (0, rows - 1) else columns - 1):
            enqueue(row, column, MOUTH)
    lowest = 0
    while lowest <= HIGHEST:
        if first[lowest] < 0:
            lowest += 1
            continue
        row, column = divmod(first[lowest], columns)
        first[lowest] = following[first[lowest]]
        for other_row in range(max(row - 1, 0), min(row + 2, rows)):
            for other_column in range(max(column - 1, 0), min(column + 2, columns)):
                if codes[other_row, other_column] == NO_DIRECTION:
                    code = CODES_BACK[other_row - row + 1, other_column - column + 1]
                    lowest = min(lowest, enqueue(other_row, other_column, code))
    return codes


def save(path: Path, values: np.ndarray, nodata: int, corner: tuple[float, float] = CORNER, zlevel: int = 6) -> None:
    """Write a tiled, compressed GeoTIFF. It appears only when it is whole, since later runs reuse what is there."""
    grid = {"crs": "EPSG:4326", "transform": Affine(STEP, 0, corner[0], 0, -STEP, corner[1])}
    form = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype, "nodata": nodata}
    draft = path.with_suffix(".partial")
    with rasterio.open(
        draft, "w", driver="GTiff", tiled=True, compress="deflate", zlevel=zlevel, **grid, **form
    ) as file:
        file.write(values, 1)
    draft.rename(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("size", type=int, nargs="?", default=TILE, help="pixels along each edge")
    arguments = parser.parse_args()
    print(*terrain(arguments.folder, arguments.size), sep="\n")
