"""The maps of a store from `derive`, `hand` or `accumulate`."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hydroscale._app.report import legends, rivers
from hydroscale._app.report.overviews import Classifier, Overview, coarsening_note
from hydroscale._app.report.packing import size_of
from hydroscale._app.report.rivers import Packed
from hydroscale._app.report.sheets import Sheet, frame_of, largest_in, largest_of
from hydroscale._app.report.subjects import Stored, Subject, not_accumulated
from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.scratch import Scratch
from hydroscale._grid.windows import Window
from hydroscale._io import store
from hydroscale._io.codes import decoding_table
from hydroscale._io.rasters.directions import Directions
from hydroscale._io.store import layers
from hydroscale._io.store.layers import Layer
from hydroscale._kernels.network import d8

RIVERS_SHARE = 0.35  # of the allowance. The rasters share the rest


class Band(NamedTuple):
    layer: Layer
    name: str
    title: str
    classify: Classifier
    is_pooled: bool = False  # a sample would miss most of what lies along rivers
    is_shaded: bool = False  # by the relief


ELEVATION = Band(layers.FINE_ELEVTN, "Elevation", "Elevation (m)", legends.elevations, is_shaded=True)
# The page takes the land from the last band of a store, which must have a value on all of it.
BANDS = [
    Band(layers.HAND, "HAND", "Height above the nearest drainage (m)", legends.heights_above_drainage),
    Band(layers.BASINS, "Basins", "Basins", legends.regions, is_shaded=True),
    Band(layers.CATCHMENTS, "Catchments", "Catchments of the reaches", legends.regions, is_shaded=True),
    Band(layers.SLOPE, "Slope", "Slope (%)", legends.slopes),
    Band(layers.FINE_RIVWTH, "Width", "River width (m)", legends.widths, is_pooled=True),
    Band(layers.UPSUM, "Upstream sum", "Upstream sum of the weights", legends.sums, is_pooled=True),
    Band(layers.UPAREA, "Upstream area", "Upstream area (km²)", legends.upstream_areas, is_pooled=True),
    ELEVATION,
]


@dataclass(frozen=True)
class Plan:
    grid: Stored
    scratch: Scratch
    directions: Directions | None = None  # if the store has none

    @property
    def bands(self) -> list[Band]:
        return [band for band in BANDS if band.layer.name in self.grid.layers]

    @property
    def has_reaches(self) -> bool:
        return layers.STREAMS.name in self.grid.layers

    def overview(self, band: Band) -> Overview:
        return Overview.of(band.layer.name, self.grid.axes.shape, band.is_pooled)

    def read(self, layer: Layer, window: Window) -> Array:
        return store.read(self.grid.path, layer, window)


def map_fine_store(job: Job, subject: Subject, allowance: int) -> Sheet:
    plan = Plan(subject.grids[0], job.scratch)
    figures = job.run("read reaches", _read_reaches, plan, {0: ()})[0] if plan.has_reaches else {}
    surveyed = job.run("survey pixels", _survey, plan, dict.fromkeys(range(len(plan.grid.parts)), ()))
    found = {part: survey for part, survey in surveyed.items() if survey}
    lowest, total = rivers.choose_lowest((survey["rivers"] for survey in found.values()), int(allowance * RIVERS_SHARE))
    ends = _collect_rivers(job, subject, plan, dict.fromkeys(found, (lowest,)))
    frame = frame_of(plan.grid.axes, [Window(*survey["land"]) for survey in found.values()], allowance)
    drawing = job.run("pack maps", _pack, plan, {0: (list(found), list(ends), frame, allowance)})[0]
    what = "stream pixels" if plan.has_reaches else "pixels"
    notes = rivers.thinning_note(drawing["rivers"], total, what) if ends else []
    for band, packed in zip(plan.bands, drawing["bands"], strict=True):
        notes += coarsening_note(packed, band.name, "its largest value" if band.is_pooled else "its middle pixel")
    figures["pixels"] = sum(survey["pixels"] for survey in found.values())
    figures["area"] = math.fsum(survey["area"] for survey in found.values())
    if heights := [height for survey in found.values() for height in survey["heights"]]:
        figures |= {"lowest": min(heights), "highest": max(heights)}
    places = largest_of((end for part in ends.values() for end in part), plan.grid.axes)
    return Sheet(subject, plan.grid, drawing, figures, notes, places)


def _collect_rivers(job: Job, subject: Subject, plan: Plan, tasks: dict[int, tuple[int]]) -> dict[int, Any]:
    """The largest basins that end in each part. There are no parts if the directions cannot be had."""
    if subject.command != "accumulate":
        return job.run("collect rivers", _collect, plan, tasks)
    if subject.directions is None:
        return {}
    # A job of its own, since one that has failed takes no more tasks.
    own = job.part("directions", {"flwdir": subject.directions.raster})
    plan = replace(plan, directions=subject.directions.for_workers(own.inputs["flwdir"]))
    return subject.attempt(lambda: own.run("collect rivers", _collect, plan, tasks)) or {}


def _read_reaches(plan: Plan, _: int) -> dict[str, float]:
    """`hand` knows upstream area only by reach, so its streams take the grade of theirs."""
    tree = store.open_store(plan.grid.path, is_lazy=False)
    if store.REACHES not in tree.children:
        plan.scratch.save("reach grades", 0, np.array([rivers.GRADE_OF_ONE_KM2], np.uint8))
        return {}
    table = tree.children[store.REACHES]
    ids, own = table["reach"].to_numpy(), rivers.grades_of(table["uparea"].to_numpy()).clip(1)
    grades = np.full(ids.max(initial=0) + 1, own.min(initial=rivers.GRADE_OF_ONE_KM2), np.uint8)
    grades[ids] = own
    plan.scratch.save("reach grades", 0, grades)
    return {"reaches": ids.size, "length": float(table["length"].sum()) / 1000}


def _grades(plan: Plan, window: Window) -> Array:
    if not plan.has_reaches:
        return rivers.grades_of(plan.read(layers.UPAREA, window))
    by_reach = plan.scratch.view("reach grades", 0, np.uint8)
    return by_reach.take(plan.read(layers.CATCHMENTS, window), mode="clip") * (plan.read(layers.STREAMS, window) > 0)


def _survey(plan: Plan, part: int) -> dict[str, Any] | None:
    window = plan.grid.parts.window(part)
    is_land = ~np.isnan(plan.read(layers.CONDITIONED if plan.has_reaches else layers.UPAREA, window))
    if not is_land.any():
        return None
    heights = []
    for band in plan.bands:
        values = plan.read(band.layer, window)
        values = np.where(is_land & (values != band.layer.off_land), values, np.nan)
        plan.overview(band).save(plan.scratch, part, window, values)
        if band.layer == layers.FINE_ELEVTN and not np.isnan(values).all():
            heights = [float(np.nanmin(values)), float(np.nanmax(values))]
    rows, columns = np.nonzero(is_land)
    return {
        "land": Window.around(rows, columns).shifted(window.top, window.left),
        "rivers": rivers.tally(_grades(plan, window)),
        "pixels": rows.size,
        "area": float(plan.grid.axes.cropped(window).cell_areas(rows, columns).sum()) / 1e6,
        "heights": heights,
    }


def _collect(plan: Plan, part: int, lowest: int) -> list[tuple[float, int, int]]:
    window = plan.grid.parts.window(part)
    if plan.directions:
        codes = _checked_codes(plan, plan.directions, window)
    else:
        codes = decoding_table("esri")[plan.read(layers.FLWDIR, window)]
    grades = _grades(plan, window)
    plan.scratch.save("rivers", part, rivers.links_of_codes(window, grades >= lowest, grades, codes))
    if plan.has_reaches:
        return []
    return largest_in(window, (grades > 0) & (codes >= d8.MOUTH), plan.read(layers.UPAREA, window))


def _checked_codes(plan: Plan, directions: Directions, window: Window) -> Array:
    """With a mouth where flow leaves the data. Each pixel must count its donors' pixels and itself, as it once did."""
    codes = directions.read(window.grown(1))
    counts = store.read_around(plan.grid.path, layers.UPGRID, window.grown(1), directions.grid.period)
    own = codes[1:-1, 1:-1].copy()
    expected = (own != d8.NODATA).astype(np.int64)
    for direction in range(8):
        down, right = int(d8.ROW_STEP[direction]), int(d8.COLUMN_STEP[direction])
        donors, receivers = (window.shifted(way * down, way * right).slices_in(window.grown(1)) for way in (-1, 1))
        expected += counts[donors] * ((codes[donors] == direction) & (own != d8.NODATA))
        own[(own == direction) & (codes[receivers] == d8.NODATA)] = d8.MOUTH
    if (differing := np.argwhere(expected != counts[1:-1, 1:-1])).size:
        place = directions.grid.place(window.top + differing[0, 0], window.left + differing[0, 1])
        raise not_accumulated(directions, f"other pixels drain to {place}")
    return own


def _pack(plan: Plan, _: int, parts: list[int], with_rivers: list[int], frame: Packed, allowance: int) -> Packed:
    packed = rivers.pack_rivers(plan.scratch, "rivers", with_rivers, int(allowance * RIVERS_SHARE))
    drawing = {**frame, "rivers": packed, "bands": [], "isSparse": plan.has_reaches}
    has_relief = layers.FINE_ELEVTN.name in plan.grid.layers
    for index, band in enumerate(plan.bands):
        share = (allowance - size_of(drawing)) // (len(plan.bands) - index + has_relief)
        words = {"name": band.name, "title": band.title, "isShaded": band.is_shaded, "isPooled": band.is_pooled}
        raster = plan.overview(band).pack(plan.scratch, parts, band.classify, share - size_of(words))
        drawing["bands"].append(words | raster)
    if has_relief:
        share = allowance - size_of(drawing)
        drawing["relief"] = plan.overview(ELEVATION).pack(plan.scratch, parts, legends.shades, share)
    return drawing
