"""The stages of `hand`, in order."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, cast

from hydroscale._base.errors import InputError, InputWarning
from hydroscale._engine.job import Input, Job, start_job
from hydroscale._engine.old_drainage import Drainage, connect_tiles, load_codes
from hydroscale._engine.resources import Resources
from hydroscale._engine.staging import AlreadyWritten
from hydroscale._engine.tiling import parse_tile
from hydroscale._grid.geodesy import AREA_PER_KM2
from hydroscale._hydrology.conditioning.elevation import open_dem, read_elevation
from hydroscale._io.rasters.directions import Directions, open_directions
from hydroscale._io.rasters.options import Reading
from hydroscale._io.rasters.raster import Raster
from hydroscale._io.rasters.sources import open_raster
from hydroscale._workflows.fine.derive.workflow import BYTES_PER_PIXEL, area_threshold
from hydroscale._workflows.floods.hand import catchments, directions, streams, table
from hydroscale._workflows.floods.hand.drops import settle_bases
from hydroscale._workflows.floods.hand.plan import HandPlan
from hydroscale._workflows.floods.hand.reaches import join_pieces
from hydroscale._workflows.floods.hand.request import Settings, Sources

if TYPE_CHECKING:
    from hydroscale._io.tables.vectors import Vectors
    from hydroscale._workflows.floods.hand.features import Labeller

MOST_STRAYS = 0.1  # of the reaches of a mask


def write_hand(options: Mapping[str, Any]) -> None:
    """`options` are the arguments of `hand`."""
    sources = Sources(*(options[field.name] for field in fields(Sources)))
    settings = Settings(*(options[field.name] for field in fields(Settings)))
    reading, resources = Reading.of(options), Resources.of(options)
    sources.check(settings)
    raster = open_dem(options["dem"], reading)
    grid, asked = raster.grid, parse_tile(resources.tile, raster.grid)
    alike = reading.for_layers(grid.crs)
    layers = {
        name: open_raster(source, name, alike).matched_to(raster)
        for name, source in (("streams", sources.streams), ("angle", sources.angle))
        if source is not None
    }
    given = None if sources.flwdir is None else open_directions(sources.flwdir, replace(alike, codes=reading.codes))
    if given:
        layers["flwdir"] = given.raster.matched_to(raster)
    vectors, labeller = _open_vectors(sources, settings, raster)
    inputs: dict[str, Input] = {"dem": raster, **layers, **vectors}
    stated = {**settings.as_json(), **reading.settings()}
    running = start_job(options["out"], "hand", stated, inputs, resources, options["overwrite"])
    with suppress(AlreadyWritten), running as job:
        tiles, threshold = job.plan_tiles(asked, BYTES_PER_PIXEL), area_threshold(settings.min_area or 0)
        plan = HandPlan(grid, tiles, job.scratch, job.store, threshold, settings=settings)
        land = read_elevation(job, plan, job.inputs["dem"], int(settings.max_void))
        if "streams" in layers:
            streams.read_mask(job, plan, job.inputs["streams"], land)
        drainage = _route(job, plan, land, given and given.for_workers(job.inputs["flwdir"]))
        if labeller:
            labeller = replace(labeller, sources={name: cast("Vectors", job.shared[name]) for name in labeller.sources})
            _read_features(job, plan, land, labeller)
        _find_reaches(job, streams.Tracing(plan, drainage, job.inputs.get("angle"), labeller), land)
        settle_bases(job, plan, land, inputs.get("angle", raster).name)
        _write(job, plan, land, labeller)


def _open_vectors(sources: Sources, settings: Settings, dem: Raster) -> tuple[dict[str, Vectors], Labeller | None]:
    vectors, labeller = {}, None
    if any(source is not None for source in (sources.heads, sources.flowlines, sources.catchments)):
        from hydroscale._workflows.floods.hand.features import Labeller, open_features  # noqa: PLC0415 (its libraries are slow to load)

        vectors = open_features(sources, settings, dem.grid)
        if labelled := {name: source for name, source in vectors.items() if name != "heads"}:
            labeller = Labeller.of(labelled, settings.id_column)
    if (settings.line_length or settings.line_slope) and "flowlines" not in vectors:
        raise InputError("--line-length and --line-slope need flow lines. Give them with --heads or --flowlines.")
    return vectors, labeller


def _route(job: Job, plan: HandPlan, land: list[int], given: Directions | None) -> Drainage:
    """Condition the DEM, and connect the tiles along the D8 directions."""
    if given is None:
        directions.find_directions(job, plan, land, has_mask="streams" in job.inputs)
    elif not any(
        job.run("read directions", directions.copy_directions, (plan, given), dict.fromkeys(land, ())).values()
    ):
        raise InputError(f"{given.raster.name} has no direction on the DEM's land. Check the file and --codes.")
    if "heads" in job.shared:
        _read_heads(job, plan, cast("Vectors", job.shared["heads"]))
    saved = directions.SavedDirections.of(plan, job.inputs["dem"], given)
    drainage = Drainage(saved, plan.tiles, streams.StreamLoads(plan, "heads" in job.shared), job.scratch.within("flow"))
    connect_tiles(job, drainage)
    if given:
        job.run("mark mouths", _mark_mouths, (plan, drainage), dict.fromkeys(land, ()))
        directions.condition(job, plan, land, is_given=True)
    return drainage


def _mark_mouths(task: tuple[HandPlan, Drainage], tile: int) -> None:
    task[0].directions.save(tile, load_codes(task[1], tile)[1:-1, 1:-1])


def _read_heads(job: Job, plan: HandPlan, heads: Vectors) -> None:
    from hydroscale._workflows.floods.hand.heads import find_heads  # noqa: PLC0415

    if lost := job.run("find heads", find_heads, (plan, heads), {0: ()})[0]:
        warnings.warn(
            f"{heads.name} has {len(lost)} points off the DEM's land, the first being feature {lost[0]}. "
            "No stream starts from them.",
            InputWarning,
            stacklevel=2,
        )


def _read_features(job: Job, plan: HandPlan, land: list[int], labeller: Labeller) -> None:
    from hydroscale._workflows.floods.hand.features import draw_polygons, number_features  # noqa: PLC0415

    job.run("number features", number_features, (plan, labeller), {0: ()})
    if "catchments" in labeller.sources:
        job.run("draw polygons", draw_polygons, (plan, labeller), dict.fromkeys(plan.blocks_under(land), ()))


def _find_reaches(job: Job, tracing: streams.Tracing, land: list[int]) -> None:
    plan, largest = tracing.plan, job.run("trace streams", streams.trace_tile, tracing, dict.fromkeys(land, ()))
    if not job.run("join reaches", join_pieces, plan, {0: (land,)})[0]:
        raise InputError(
            f"No pixel drains --min-area {plan.settings.min_area} km2. "
            f"The largest basin has {max(largest.values()) / AREA_PER_KM2:.4g} km2: give less than that."
        )
    catchments.label_catchments(job, plan, land)
    job.run("measure reaches", table.join_parts, plan, {0: (land,)})


def _write(job: Job, plan: HandPlan, land: list[int], labeller: Labeller | None) -> None:
    batches = catchments.write_layers(job, plan, land, has_polygons="catchments" in job.shared)
    count, strays, labelled = job.run("write reaches", table.write_table, plan, {0: (batches, bool(labeller))})[0]
    job.say(f"{count} reaches" + f", {labelled} with the id of a feature" * bool(labeller))
    if labeller and not labelled:
        names = " and ".join(vectors.name for vectors in labeller.sources.values())
        raise InputError(f"No stream lies on the features of {names}. Check their CRS, or raise --max-offset.")
    if strays > max(MOST_STRAYS * count, 1):
        warnings.warn(
            f"Flow leaves the streams of {job.inputs['streams'].name} at the end of {strays} of {count} reaches, so "
            "they do not follow the DEM's valleys. With --heads, streams are traced down those.",
            InputWarning,
            stacklevel=2,
        )
