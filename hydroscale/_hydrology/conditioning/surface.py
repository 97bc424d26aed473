"""Water likelihood, forest and ice on the DEM's grid, and the DEM lowered by them (Yamazaki et al. 2019, 2.1)."""

from functools import partial

import numpy as np

from hydroscale._base import Array, InputError, warn
from hydroscale._engine.runtime import PIXEL, Map, stage
from hydroscale._grid import Window
from hydroscale._io.rasters import Raster, describe_first, resample
from hydroscale._kernels.terrain import conditioning
from hydroscale._kernels.terrain.depressions import FOREST, ICE, WATER
from .dem import CONDITIONED, COVER, ELEVATION, WATER_SHARE, TiledDem

PERMANENT, PER_OCCURRENCE = 100, 0.7
FOREST_COVER = 50  # per cent, above which a pixel is forest
PERCENT_NODATA = 255  # Global Surface Water has it, and no tag that says so
MASKS = ("permanent_water", "ice")
LIKELIHOOD = Map("water likelihood", np.uint8, by="block")


def _check_cover(dem: TiledDem, results: dict[int, tuple[list[str], list[int]]]) -> None:
    found = {name for names, _ in results.values() for name in names}
    for name, raster in dem.surface.items():
        if name not in found:
            raise InputError(
                f"{raster.name} has {raster.grid}, and lies wholly outside the DEM's land in {dem.grid}. "
                "Check its CRS, or leave it out."
            )
    if dem.waterways and "waterways" not in found:
        warn(f"{dem.waterways.name} has no waterway on the DEM. Check its CRS and tags.")


@stage(
    tasks=lambda dem: dem.blocks_under(ELEVATION.keys()) if dem.surface or dem.waterways else [],
    writes=[LIKELIHOOD, COVER, WATER_SHARE],
    then=_check_cover,
    time=80 * PIXEL,
)
def map_water(dem: TiledDem, block: int) -> tuple[list[str], list[int]]:
    """Bring the layers onto a block. Returns the inputs that reach into it, and its likelihoods above 0."""
    window = dem.blocks.window(block)
    maps = {
        name: resample(raster.grid, dem.grid, window, partial(_read_mask if name in MASKS else _read_percent, raster))
        for name, raster in dem.surface.items()
    }
    found = [name for name, resampled in maps.items() if resampled.is_covered]
    nothing = np.zeros(window.shape)
    water, permanent, occurrence, trees, ice = (
        maps[name].highest if name in maps else nothing
        for name in ("water", "permanent_water", "occurrence", "tree_cover", "ice")
    )
    likelihood = np.maximum(np.maximum(water, PER_OCCURRENCE * occurrence), PERMANENT * (permanent > 0))
    likelihood = np.maximum(np.rint(likelihood), likelihood > 0).astype(np.uint8)
    if dem.waterways:
        from .waterways import draw_waterways  # noqa: PLC0415 (the vector libraries are slow to load)

        drawn = draw_waterways(dem.waterways, dem.grid.cropped(window))
        likelihood = np.maximum(likelihood, drawn)
        found += ["waterways"] * bool(drawn.any())
    LIKELIHOOD.write(block, likelihood)
    COVER.write(block, WATER * (likelihood > 0) + FOREST * (trees > FOREST_COVER) + ICE * (ice > 0))
    if permanent.any():
        WATER_SHARE.write(block, maps["permanent_water"].mean)
    return found, np.flatnonzero(np.bincount(likelihood.ravel())[1:]).tolist()


def _read_percent(raster: Raster, window: Window) -> Array:
    values = np.nan_to_num(raster.read_values(window, np.float64), copy=False)
    values[values == PERCENT_NODATA] = 0
    _refuse(raster, window, values, (values < 0) | (values > 100), "from 0 to 100")
    return values


def _read_mask(raster: Raster, window: Window) -> Array:
    """Read the share of each pixel. Masks are saved with 1, 100 or 255 for yes, but a mix of those is no mask."""
    values = np.nan_to_num(raster.read_values(window, np.float64), copy=False)
    highest = values.max()
    is_odd = (values < 0) | ((highest > 1) & (values != 0) & (values != highest))
    _refuse(raster, window, values, is_odd, "that are 0 or one other value, or shares from 0 to 1")
    return np.minimum(values, 1)


def _refuse(raster: Raster, window: Window, values: Array, is_odd: Array, expected: str) -> None:
    if is_odd.any():
        raise InputError(
            f"{raster.name} has the value {values[is_odd][0]:g} at {describe_first(raster.grid, window, is_odd)}, "
            f"but needs values {expected}. Rescale it, or give it a no-data tag."
        )


def _tiles_to_lower(_: TiledDem) -> dict[int, tuple[int]]:
    """Give each tile a halo as wide as there are likelihoods, since a pixel depends on less likely ones only."""
    likelihoods = {value for _, values in map_water.results().values() for value in values}
    return dict.fromkeys(ELEVATION.keys(), (len(likelihoods) + 1,))


@stage(tasks=_tiles_to_lower, reads=[ELEVATION, LIKELIHOOD], writes=[CONDITIONED], time=15 * PIXEL)
def lower_water(dem: TiledDem, tile: int, halo: int) -> None:
    window = dem.tiles.window(tile)
    wide = window.grown(halo)
    heights, likelihood = ELEVATION.read_window(dem, wide), LIKELIHOOD.read_window(dem, wide)
    pixels = np.flatnonzero(np.pad(likelihood[1:-1, 1:-1], 1))
    conditioning.lower_water(heights, likelihood, pixels[np.argsort(likelihood.ravel()[pixels], kind="stable")])
    CONDITIONED.write(tile, heights[window.slices_in(wide)])
