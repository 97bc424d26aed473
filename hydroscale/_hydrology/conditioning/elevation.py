"""Read the DEM, and tell its small voids from the sea."""

from numbers import Integral

import numpy as np

from hydroscale._base import Array, InputError, Reading, Source, warn
from hydroscale._engine.runtime import PIXEL, stage, tiles_with_data
from hydroscale._grid import Window
from hydroscale._io.rasters import Raster, describe_first, open_raster
from hydroscale._kernels.terrain.voids import interpolate
from .dem import ELEVATION, TiledDem

LOWEST, HIGHEST = -11_000, 9_000  # m: nothing on Earth lies beyond
LOWEST_LAND, LARGEST_VOID = -500, 1000
USUAL_NODATA = -999  # the one in use that could be a depth


def open_dem(dem: Source, reading: Reading) -> Raster:
    return open_raster(dem, "elevtn", reading).in_box(reading.bbox)


def check_max_void(max_void: object) -> None:
    if not (isinstance(max_void, Integral) and 0 <= int(max_void) <= LARGEST_VOID):
        raise InputError(f"--max-void is a number of pixels from 0 to {LARGEST_VOID}, but got {max_void!r}.")


def _tell_of_voids(tiled: TiledDem, results: dict[int, tuple[int, list[int]]]) -> None:
    dem = tiled.dem
    if ELEVATION.is_empty:
        raise InputError(f"{dem.name} has no valid pixel in {dem.grid}. Check the file, --nodata and --bbox.")
    if filled := sum(count for count, _ in results.values()):
        first = dem.grid.describe_at(*min(pixel for count, pixel in results.values() if count))
        warn(
            f"{dem.name} has {filled} pixels in voids up to {tiled.max_void} across, the first at {first}. "
            "They are taken as land and interpolated. With --max-void 0 they are sea."
        )


@stage(
    tasks=lambda tiled: tiles_with_data(tiled.dem.data_windows(), tiled.tiles),
    writes=[ELEVATION],
    then=_tell_of_voids,
    time=25 * PIXEL,
)
def read_elevation(tiled: TiledDem, tile: int) -> tuple[int, list[int]]:
    """Decode a tile and fill its voids. Returns the number of pixels filled, and the row and column of the first."""
    dem, max_void, window = tiled.dem, tiled.max_void, tiled.tiles.window(tile)
    heights = dem.read_values(window)
    _check_range(dem, window, heights)
    is_missing = np.isnan(heights)
    filled = np.empty((0, 2), np.int64)
    if max_void and is_missing.any() and (max(window.shape) <= max_void or not is_missing.all()):
        _fill_voids(dem, window, heights, max_void)
        filled = np.argwhere(is_missing & ~np.isnan(heights)) + np.array([window.top, window.left])
    if len(filled) or not is_missing.all():
        heights += 0  # minus zero would come and go with the order in which equal heights are met
        ELEVATION.write(tile, heights)
    return len(filled), filled[:1].ravel().tolist()


def _check_range(dem: Raster, window: Window, heights: Array) -> None:
    if np.fmin.reduce(heights, axis=None) >= LOWEST_LAND and np.fmax.reduce(heights, axis=None) <= HIGHEST:
        return
    is_odd = (heights < LOWEST) | (heights > HIGHEST)
    if not is_odd.any() and ((heights < LOWEST_LAND) == (heights == USUAL_NODATA)).all():
        is_odd = heights == USUAL_NODATA
    if is_odd.any():
        value, place = str(heights[is_odd][0]).removesuffix(".0"), describe_first(dem.grid, window, is_odd)
        raise InputError(
            f"{dem.name} has the value {value} at {place}, which is no height of land in metres. "
            f"If it means no data, pass --nodata {value}. Otherwise convert the DEM to metres."
        )


def _fill_voids(dem: Raster, window: Window, heights: Array, max_void: int) -> None:
    """Interpolate the no data that fits in a square of `max_void` and touches no edge of the grid or of its files."""
    from scipy import ndimage  # noqa: PLC0415 (many DEMs have no use for it)

    wide = window.grown(max_void + 1)
    around = np.empty(wide.shape, np.float32)
    around[window.slices_in(wide)] = heights
    for strip in wide.without(window):
        around[strip.slices_in(wide)] = dem.read_values(strip)
    labels, _ = ndimage.label(np.isnan(around), np.ones((3, 3)))
    extents = [max(span.stop - span.start for span in box) for box in ndimage.find_objects(labels)]
    is_void = np.array([False, *(extent <= max_void for extent in extents)])
    is_void[labels[~dem.covers(wide)]] = False
    rows, columns = np.nonzero(is_void[labels[window.slices_in(wide)]])
    heights[rows, columns] = interpolate(around, (rows + max_void + 1) * wide.shape[1] + columns + max_void + 1)
