"""Sum up the fine land in each cell: by its box, and by its unit catchment.

All sums are of whole numbers, so they do not depend on the tiles.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine import carrying
from hydroscale._engine.chunked import as_indices, as_places
from hydroscale._engine.old_drainage import Drainage, NoLoads, connect_tiles, load_codes
from hydroscale._engine.scratch import Scratch, Slips, deliver, make_records
from hydroscale._engine.tiling import tiles_with_data
from hydroscale._grid.axes import Axes
from hydroscale._grid.geodesy import LENGTH_PER_M, pixel_areas, step_lengths
from hydroscale._grid.windows import Partition, Window
from hydroscale._hydrology.analysis.network import Network
from hydroscale._io.rasters.raster import Raster
from hydroscale._kernels.network import d8
from hydroscale._workflows.models.export.fine import OUTLET, Crop, post_outlets

CENTIMETRES, SLOPE_PARTS = 100, 10**6
VOID = np.iinfo(np.int32).max
BOX = np.dtype([(name, "i8") for name in ("place", "area", "count", "height", "square", "slope")])
PIXEL = np.dtype([(name, "i4") for name in ("slot", "height", "row")])  # the slot of its cell in the patch
SHARE = np.dtype([(name, "i8") for name in ("place", "source", "area")])  # of a unit catchment, in a runoff cell
SINK = np.dtype([("place", "i8")])
MAIL = {"boxes": BOX, "pixels": PIXEL, "shares": SHARE, "sinks": SINK}


@dataclass(frozen=True)
class Plan:
    drainage: Drainage
    elevation: Raster | None
    axes: Axes  # of the cells that are exported
    corner: tuple[int, int]  # where they lie in the level
    patches: Partition
    edge: int  # of a patch
    runoff: Axes | None
    areas: Array
    lengths: Array

    @property
    def scratch(self) -> Scratch:
        return self.drainage.scratch

    def post(self, topic: str, tile: int, records: Array) -> Slips:
        return self.scratch.send(topic, tile, self.patches.part_of(*as_indices(records["place"])), records)


def survey_terrain(
    crop: Crop, whole: Network, window: Window, edge: int, runoff: Axes | None
) -> tuple[Plan, dict[str, dict[int, Slips]]]:
    """Returns the mail of each patch, by topic. Unit catchments are left out if there is no elevation."""
    grid, job, patches = crop.directions.grid, crop.job, Partition.regular(window.shape, (edge, edge))
    cells = whole.axes.cropped(window), (window.top, window.left), patches, edge
    plan = Plan(crop.drainage(NoLoads()), crop.elevation, *cells, runoff, pixel_areas(grid), step_lengths(grid))
    tiles = dict.fromkeys(tiles_with_data(crop.directions.raster, crop.tiles), ())
    mail: dict[str, Any] = {"boxes": deliver(job.run("measure boxes", _measure_boxes, plan, tiles))}
    if crop.elevation:
        land, outlets = connect_tiles(job, plan.drainage), post_outlets(crop, whole, crop.cells, whole.is_land)
        tasks = {tile: (outlets[tile],) for tile in land}
        job.run("survey catchments", _survey_catchments, plan, tasks)
        job.run("stitch catchments", carrying.stitch, plan.drainage, {0: ("label", land)})
        sent = job.run("sort pixels", _sort_pixels, plan, tasks)
        mail |= {topic: deliver({tile: sent[tile][topic] for tile in land}) for topic in sent[land[0]]}
    return plan, mail


def _measure_boxes(plan: Plan, tile: int) -> Slips:
    window, grid, axes = plan.drainage.tiles.window(tile), plan.drainage.directions.grid, plan.axes
    is_land = plan.drainage.directions.read(window) != d8.NODATA
    maps = {"area": is_land * plan.areas[window.top : window.bottom, None]}
    if plan.elevation:
        heights = plan.elevation.read_values(window.grown(1))
        is_known = is_land & ~np.isnan(heights[1:-1, 1:-1])
        whole = np.rint(np.where(is_known, heights[1:-1, 1:-1], 0) * CENTIMETRES).astype(np.int64)
        slopes = _slopes(heights, plan.lengths[window.top : window.bottom] / LENGTH_PER_M)
        maps |= {"count": is_known, "height": whole, "square": (whole**2 + CENTIMETRES // 2) // CENTIMETRES}
        maps["slope"] = is_known * np.rint(slopes * SLOPE_PARTS).astype(np.int64)
    rows = axes.locate(axes.x[:1], grid.y(np.arange(window.top, window.bottom)))[0]
    columns = axes.locate(grid.x(np.arange(window.left, window.right)), axes.y[:1])[1]
    tops, lefts = (np.flatnonzero(np.diff(indices, prepend=-2)) for indices in (rows, columns))
    is_inside = (rows[tops, None] >= 0) & (columns[lefts] >= 0)
    sums = {
        name: np.add.reduceat(np.add.reduceat(values, lefts, 1, np.int64), tops)[is_inside]
        for name, values in maps.items()
    }
    return plan.post(
        "boxes", tile, make_records(BOX, place=as_places(rows[tops, None], columns[lefts])[is_inside], **sums)
    )


def _slopes(heights: Array, lengths: Array) -> Array:
    """By central differences, or one-sided ones beside a void."""
    centre, squares = heights[1:-1, 1:-1], 0
    for before, after, step in ((heights[1:-1, :-2], heights[1:-1, 2:], 0), (heights[:-2, 1:-1], heights[2:, 1:-1], 2)):
        rise = (after - before) / 2
        for side in (after - centre, centre - before, 0):
            rise = np.where(np.isnan(rise), side, rise)
        squares = squares + (rise / lengths[:, step, None].clip(1e-3)) ** 2
    return np.sqrt(squares)


def _seeded(plan: Plan, tile: int, slips: Slips) -> tuple[Array, Array]:
    """The padded codes, and labels that hold the place of its cell at each outlet."""
    codes, padded = load_codes(plan.drainage, tile), plan.drainage.tiles.window(tile).grown(1)
    outlets, labels = plan.scratch.receive("outlets", slips, OUTLET), np.full(codes.shape, -1.0)
    labels[outlets["row"] - padded.top, outlets["column"] - padded.left] = outlets["cell"]
    return codes, labels


def _survey_catchments(plan: Plan, tile: int, slips: Slips) -> None:
    carrying.survey(plan.drainage, "label", tile, *_seeded(plan, tile, slips))


def _sort_pixels(plan: Plan, tile: int, slips: Slips) -> dict[str, Slips]:
    assert plan.elevation
    window, (codes, labels) = plan.drainage.tiles.window(tile), _seeded(plan, tile, slips)
    is_sink = ((labels >= 0) & (codes == d8.SINK))[1:-1, 1:-1]
    labels = carrying.finish(plan.drainage, "label", tile, codes, labels)
    rows, columns = (
        indices - first for indices, first in zip(as_indices(labels.astype(int)), plan.corner, strict=True)
    )
    is_kept = plan.axes.whole.holds(rows, columns) & (codes[1:-1, 1:-1] != d8.NODATA)
    rows, columns, pixel_rows = rows[is_kept], columns[is_kept], window.top + np.nonzero(is_kept)[0]
    heights = np.rint(plan.elevation.read_values(window)[is_kept].astype(np.float64) * CENTIMETRES)
    slots = rows % plan.edge * plan.edge + columns % plan.edge
    pixels = make_records(PIXEL, slot=slots, height=np.nan_to_num(heights, nan=VOID).clip(-VOID, VOID), row=pixel_rows)
    patches, places = rows // plan.edge * plan.patches.shape[1] + columns // plan.edge, as_places(rows, columns)
    sent = {"pixels": plan.scratch.send("pixels", tile, patches, pixels)}
    sent["sinks"] = plan.post("sinks", tile, make_records(SINK, place=places[is_sink[is_kept]]))
    if plan.runoff:
        grid = plan.drainage.directions.grid
        x, y = grid.x(np.arange(window.left, window.right)), grid.y(np.arange(window.top, window.bottom))
        sources = as_places(*plan.runoff.locate(x[None], y[:, None], grid.wkt))[is_kept]
        shares = make_records(SHARE, place=places, source=sources, area=plan.areas[pixel_rows])
        sent["shares"] = plan.post("shares", tile, add_shares(shares[sources >= 0]))
    return sent


def add_shares(shares: Array) -> Array:
    """One record for each cell and runoff cell, sorted by both."""
    shares = shares.take(np.lexsort((shares["source"], shares["place"])))
    firsts = np.flatnonzero(np.diff(shares["place"], prepend=-1) | np.diff(shares["source"], prepend=-1))
    result = shares.take(firsts)
    result["area"] = np.add.reduceat(shares["area"], firsts)
    return result
