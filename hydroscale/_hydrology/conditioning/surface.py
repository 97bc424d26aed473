"""Water likelihood, forest and ice on the DEM's grid, and the DEM lowered by them (Yamazaki et al. 2019, 2.1)."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from hydroscale._base.errors import InputError, InputWarning
from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._grid.windows import Window
from hydroscale._hydrology.conditioning.plan import Plan
from hydroscale._io.rasters.raster import Raster, first_place
from hydroscale._io.rasters.resampling import resample
from hydroscale._kernels.terrain.conditioning import lower_water
from hydroscale._kernels.terrain.depressions import FOREST, ICE, WATER

if TYPE_CHECKING:
    from hydroscale._io.tables.vectors import Vectors

PERMANENT, PER_OCCURRENCE = 100, 0.7
FOREST_COVER = 50  # per cent, above which a pixel is forest
PERCENT_NODATA = 255  # Global Surface Water has it, and no tag that says so
MASKS = ("permanent_water", "ice")


@dataclass(frozen=True)
class Surface:
    plan: Plan
    layers: Mapping[str, Raster]
    waterways: Vectors | None


def map_surface(job: Job, surface: Surface, land: list[int]) -> int:
    """Returns the number of different likelihoods above 0."""
    plan = surface.plan
    results = job.run("map water", _map_block, surface, dict.fromkeys(plan.blocks_under(land), ())).values()
    found = {name for names, _ in results for name in names}
    for name, raster in surface.layers.items():
        if name not in found:
            raise InputError(
                f"{raster.name} has {raster.grid}, and lies wholly outside the DEM's land in {plan.grid}. "
                "Check its CRS, or leave it out."
            )
    if surface.waterways and "waterways" not in found:
        warnings.warn(
            f"{surface.waterways.name} has no waterway on the DEM. Check its CRS and tags.", InputWarning, stacklevel=2
        )
    return len({level for _, levels in results for level in levels})


def _map_block(surface: Surface, block: int) -> tuple[list[str], list[int]]:
    """The inputs that reach into the block, and its likelihoods."""
    plan, window = surface.plan, surface.plan.blocks.window(block)
    maps = {
        name: resample(raster.grid, plan.grid, window, partial(_read_mask if name in MASKS else _read_percent, raster))
        for name, raster in surface.layers.items()
    }
    found = [name for name, resampled in maps.items() if resampled.is_covered]
    nothing = np.zeros(window.shape)
    water, permanent, occurrence, trees, ice = (
        maps[name].highest if name in maps else nothing
        for name in ("water", "permanent_water", "occurrence", "tree_cover", "ice")
    )
    likelihood = np.maximum(np.maximum(water, PER_OCCURRENCE * occurrence), PERMANENT * (permanent > 0))
    likelihood = np.maximum(np.rint(likelihood), likelihood > 0).astype(np.uint8)
    if surface.waterways:
        from hydroscale._hydrology.conditioning.waterways import draw_waterways  # noqa: PLC0415 (the vector libraries are slow to load)

        drawn = draw_waterways(surface.waterways, plan.grid.cropped(window))
        likelihood = np.maximum(likelihood, drawn)
        found += ["waterways"] * bool(drawn.any())
    plan.likelihood.save(block, likelihood)
    plan.cover.save(block, WATER * (likelihood > 0) + FOREST * (trees > FOREST_COVER) + ICE * (ice > 0))
    if permanent.any():
        plan.water_share.save(block, maps["permanent_water"].mean)
    return found, np.flatnonzero(np.bincount(likelihood.ravel())[1:]).tolist()


def _read_percent(raster: Raster, window: Window) -> Array:
    values = np.nan_to_num(raster.read_values(window, np.float64), copy=False)
    values[values == PERCENT_NODATA] = 0
    _refuse(raster, window, values, (values < 0) | (values > 100), "from 0 to 100")
    return values


def _read_mask(raster: Raster, window: Window) -> Array:
    """The share of each pixel. Masks are saved with 1, 100 or 255 for yes, but a mix of those is no mask."""
    values = np.nan_to_num(raster.read_values(window, np.float64), copy=False)
    highest = values.max()
    is_odd = (values < 0) | ((highest > 1) & (values != 0) & (values != highest))
    _refuse(raster, window, values, is_odd, "that are 0 or one other value, or shares from 0 to 1")
    return np.minimum(values, 1)


def _refuse(raster: Raster, window: Window, values: Array, is_odd: Array, expected: str) -> None:
    if is_odd.any():
        raise InputError(
            f"{raster.name} has the value {values[is_odd][0]:g} at {first_place(raster.grid, window, is_odd)}, "
            f"but needs values {expected}. Rescale it, or give it a no-data tag."
        )


def condition_tile(plan: Plan, tile: int, levels: int) -> None:
    """A pixel depends on less likely neighbours only, so on nothing further away than there are likelihoods."""
    window = plan.tiles.window(tile)
    wide = window.grown(levels + 1)
    heights, likelihood = plan.elevation.read(wide), plan.likelihood.read(wide)
    pixels = np.flatnonzero(np.pad(likelihood[1:-1, 1:-1], 1))
    lower_water(heights, likelihood, pixels[np.argsort(likelihood.ravel()[pixels], kind="stable")])
    plan.conditioned.save(tile, heights[window.slices_in(wide)])
