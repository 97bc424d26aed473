"""The stages of `derive`, in order."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from hydroscale._base.errors import InputWarning
from hydroscale._engine.job import Input, Job, start_job
from hydroscale._engine.resources import Resources
from hydroscale._engine.staging import AlreadyWritten
from hydroscale._engine.tiling import parse_tile
from hydroscale._grid.geodesy import AREA_PER_KM2
from hydroscale._grid.grid import Grid
from hydroscale._hydrology.conditioning import flats
from hydroscale._hydrology.conditioning.connect import connect_subbasins
from hydroscale._hydrology.conditioning.edits import Edits, carve_channels, forced_within, lay_channels, read_edits
from hydroscale._hydrology.conditioning.elevation import open_dem, read_elevation
from hydroscale._hydrology.conditioning.plan import Plan
from hydroscale._hydrology.conditioning.surface import Surface, condition_tile, map_surface
from hydroscale._io.rasters.options import Reading
from hydroscale._io.rasters.raster import Raster
from hydroscale._io.rasters.sources import open_raster
from hydroscale._workflows.fine.derive.finish import write_layers
from hydroscale._workflows.fine.derive.request import LAYERS, Request
from hydroscale._workflows.fine.derive.trunks import survey_rim

if TYPE_CHECKING:
    from hydroscale._io.tables.vectors import Vectors

BYTES_PER_PIXEL = 130


def open_inputs(options: Mapping[str, Any]) -> tuple[Request, Raster, dict[str, Input]]:
    """From the arguments of `derive`: its request, the DEM, and all inputs by name."""
    request = Request.of(options)
    dem = open_dem(options["dem"], Reading.of(options))
    layers = {
        name: open_raster(source, name, Reading(fallback_crs=dem.grid.crs))
        for name, source in request.layers.items()
        if source is not None
    }
    return request, dem, {"dem": dem, **layers, **_open_vectors(request, dem.grid)}


def write_hydrography(options: Mapping[str, Any]) -> None:
    resources, (request, dem, inputs) = Resources.of(options), open_inputs(options)
    grid, asked, layers = dem.grid, parse_tile(resources.tile, dem.grid), [name for name in LAYERS if name in inputs]
    settings = {**request.settings(), **Reading.of(options).settings()}
    running = start_job(options["out"], "derive", settings, inputs, resources, options["overwrite"])
    with suppress(AlreadyWritten), running as job:
        edits = read_edits(cast("Vectors", job.shared["edits"]), grid) if "edits" in inputs else Edits()
        has_water = bool({"water", "permanent_water", "occurrence", "waterways"} & inputs.keys())
        plan = Plan(
            grid,
            job.plan_tiles(asked, BYTES_PER_PIXEL),
            job.scratch,
            job.store,
            stream_area=area_threshold(request.min_area),
            inland_volume=float(request.inland_volume),
            is_conditioned=has_water or bool(edits.links),
        )
        land = read_elevation(job, plan, job.inputs["dem"], int(request.max_void))
        surface = Surface(
            plan, {name: job.inputs[name] for name in layers}, cast("Vectors | None", job.shared.get("waterways"))
        )
        _condition(job, surface, edits, land)
        flats.settle(job, plan, flats.FLATS, job.run("descend", flats.descend_tile, plan, dict.fromkeys(land, ())))
        connect_subbasins(job, plan, land, edits)
        if turned := sorted(filter(None, job.run("survey rims", _survey_tile, plan, dict.fromkeys(land, ())).values())):
            warnings.warn(
                f"A channel of {edits.name} was turned round at {grid.place(*turned[0])}, as the depression that it "
                "ends in spills that way. Draw it on to lower ground, or keep a sink at its end.",
                InputWarning,
                stacklevel=2,
            )
        job.discard(plan.scratch, "conditioned", "descent", "spilled", "connected", flats.FLATS, flats.LAKES)
        write_layers(job, plan, land, has_widths="permanent_water" in layers)


def area_threshold(km2: float) -> int:
    return min(round(km2 * AREA_PER_KM2), np.iinfo(np.int64).max)


def _open_vectors(request: Request, grid: Grid) -> dict[str, Vectors]:
    given = {name: source for name, source in request.vectors.items() if source is not None}
    if not given:
        return {}
    from hydroscale._hydrology.conditioning.waterways import check_tags  # noqa: PLC0415 (the vector libraries are slow to load)
    from hydroscale._io.tables.vectors import open_vectors  # noqa: PLC0415

    vectors = {name: open_vectors(source, name, grid) for name, source in given.items()}
    if "waterways" in vectors:
        check_tags(vectors["waterways"])
    return vectors


def _condition(job: Job, surface: Surface, edits: Edits, land: list[int]) -> None:
    plan, levels = surface.plan, map_surface(job, surface, land) if surface.layers or surface.waterways else 0
    if plan.is_conditioned:
        job.run("lower water", condition_tile, plan, dict.fromkeys(land, (levels,)))
    if edits.links:
        tiles = job.run("lay channels", lay_channels, plan, {0: (edits,)})[0]
        job.run("carve channels", carve_channels, plan, dict.fromkeys(tiles, ()))


def _survey_tile(plan: Plan, tile: int) -> list[int]:
    """Returns the row and column of the first pixel that does not follow its forced channel, if there is one."""
    codes = flats.codes_with(plan, tile, "connected", flats.LAKES)
    survey_rim(plan, tile, codes)
    rows, columns, forced = forced_within(plan, plan.tiles.window(tile))
    turned = forced["place"][codes[rows + 1, columns + 1] != forced["code"]]
    return list(divmod(int(turned[0]), plan.grid.width)) if turned.size else []
