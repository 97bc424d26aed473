"""Give each pixel its reach, and write the layers."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine import carrying
from hydroscale._engine.job import Job
from hydroscale._engine.scratch import make_records
from hydroscale._engine.tiling import CHUNK, batches_of
from hydroscale._grid.padded import rows_of
from hydroscale._grid.windows import Window
from hydroscale._io import store
from hydroscale._io.codes import TO_MERIT
from hydroscale._io.store import layers
from hydroscale._kernels.network.accumulation import sum_labels
from hydroscale._workflows.fine.derive.finish import mark_sea
from hydroscale._workflows.floods.hand.plan import HandPlan
from hydroscale._workflows.floods.hand.reaches import PLACED, best_of_each
from hydroscale._workflows.floods.hand.streams import STREAM

LAYERS = [layers.CONDITIONED, layers.FLWDIR, layers.ANGLE, layers.SLOPE, layers.STREAMS, layers.CATCHMENTS, layers.HAND]
# What a tile holds of a reach. Upstream area rises along it, so the areas tell which part is the first and the last.
PART = np.dtype([(name, "i8") for name in ("reach", "length", "first", "first_area", "last", "last_area")])
AREA = np.dtype([("reach", "i8"), ("area", "i8")])


def label_catchments(job: Job, plan: HandPlan, land: list[int]) -> None:
    job.run("survey catchments", _label_tile, plan, dict.fromkeys(land, (False,)))
    job.run("stitch catchments", carrying.stitch, plan, {0: ("label", land)})
    job.run("label catchments", _label_tile, plan, dict.fromkeys(land, (True,)))


def _label_tile(plan: HandPlan, tile: int, is_stitched: bool) -> None:
    streams, codes = plan.scratch.load("stream pixels", tile, STREAM), plan.padded_directions(tile)
    placed = plan.scratch.load("placed pieces", tile, PLACED).take(streams["piece"])
    middles = placed["before"] + streams["before"] + streams["step"] // 2
    reaches = placed["first_reach"] + (middles * placed["density"]).astype(np.int64)
    labels = np.full(codes.shape, -1, np.int32)
    labels.ravel()[streams["pixel"]] = reaches
    if is_stitched:
        plan.drained.save(tile, carrying.finish(plan, "label", tile, codes, labels).clip(0))
    else:
        carrying.survey(plan, "label", tile, codes, labels)
        _save_parts(plan, tile, streams[reaches > 0], reaches[reaches > 0])


def _save_parts(plan: HandPlan, tile: int, streams: Array, reaches: Array) -> None:
    order = np.lexsort((streams["area"], reaches))
    streams, (present, starts, sizes) = streams.take(order), np.unique(reaches[order], True, return_counts=True)
    first, last, padded = streams[starts], streams[starts + sizes - 1], plan.padded(tile)
    parts = make_records(
        PART,
        reach=present,
        length=np.add.reduceat(streams["step"], starts),
        first=padded.places(first["pixel"]),
        first_area=first["area"],
        last=padded.places(last["pixel"]),
        last_area=last["area"],
    )
    plan.scratch.save("reach parts", tile, parts)


def choose_polygon_reaches(plan: HandPlan, labels: Array, lengths: Array) -> None:
    """Save the longest reach of each label."""
    longest, owners = best_of_each(labels, lengths, -np.arange(labels.size)), np.zeros(labels.max() + 2, np.int32)
    owners[labels[longest]] = longest + 1
    plan.scratch.save("polygon reaches", 0, owners)


def write_layers(job: Job, plan: HandPlan, land: list[int], has_polygons: bool) -> list[int]:
    """Returns the keys of the catchment areas that were saved."""
    batches = batches_of(plan.tiles, land)
    job.once("layers", lambda: store.create_layers(job.store, plan.grid, LAYERS, CHUNK))
    job.run("write layers", _write_batch, plan, {key: (window, has_polygons) for key, (window, _) in batches.items()})
    mark_sea(job, plan, batches)
    return list(batches)


def _write_batch(plan: HandPlan, batch: int, window: Window, has_polygons: bool) -> None:
    heights, reaches = plan.ground.elevation.read(window), plan.drained.read(window)
    if has_polygons:
        reaches = _within_polygons(plan, plan.polygons.read(window), reaches) * ~np.isnan(heights)
    maps = [heights, TO_MERIT[plan.directions.read(window)], plan.angles.read(window), plan.slopes.read(window)]
    maps += [plan.streams.read(window), reaches, heights - plan.bases.read(window)]
    for layer, values in zip(LAYERS, maps, strict=True):
        store.write(plan.store, layer, window, values)
    areas = sum_labels(reaches, rows_of(plan.pixel_areas, window))
    plan.scratch.save("catchment areas", batch, make_records(AREA, reach=np.flatnonzero(areas), area=areas[areas > 0]))


def _within_polygons(plan: HandPlan, polygons: Array, reaches: Array) -> Array:
    """A pixel whose own reach belongs elsewhere goes to the polygon's longest, if that has one."""
    labels = np.append(0, plan.scratch.load("reach labels", 0, np.int64))[reaches]
    owners = plan.scratch.load("polygon reaches", 0, np.int32).take(polygons, mode="clip")
    return np.where((labels == polygons) | ((polygons > 0) & (owners == 0)), reaches, owners * (polygons > 0))
