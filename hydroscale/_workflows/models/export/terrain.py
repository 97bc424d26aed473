"""Sum up the fine land in each cell: by its box, and by its unit catchment.

All sums are of whole numbers, so they do not depend on the tiles.
"""

from dataclasses import dataclass

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import CELL, PIXEL, Shuffle, Step, make_records, stage
from hydroscale._engine.seams import FIRST_LABEL, SeamPass, Tile
from hydroscale._grid import LENGTH_PER_M, Axes, Partition, as_indices, as_places
from hydroscale._hydrology.network import CODES, CONNECTING, TILE_CODES, load_tile
from hydroscale._kernels.network import d8
from .fine import OUTLETS, TILE_MEMORY, Crop, find_outlets, receive_outlets

CENTIMETRES, SLOPE_PARTS = 100, 10**6
VOID = np.iinfo(np.int32).max
BOX = np.dtype([(name, "i8") for name in ("place", "area", "count", "height", "square", "slope")])
LAND = np.dtype([(name, "i4") for name in ("slot", "height", "row")])  # the slot of its cell in the patch
SHARE = np.dtype([(name, "i8") for name in ("place", "source", "area")])  # of a unit catchment, in a runoff cell
BOXES, SHARES = Shuffle("boxes", BOX, by="chunk", size=CELL), Shuffle("shares", SHARE, by="chunk")
LAND_PIXELS = Shuffle("land pixels", LAND, by="chunk", size=PIXEL)
SINK_CELLS = Shuffle("sink cells", np.int64, by="chunk")  # whose outlet is an inland sink
CATCHMENTS = SeamPass("catchments", FIRST_LABEL, np.int64)


@dataclass(frozen=True)
class TerrainCrop(Crop):
    axes: Axes  # of the cells that are exported
    corner: tuple[int, int]  # where they lie in the level
    patches: Partition
    edge: int  # of a patch
    runoff: Axes | None

    def patches_of(self, places: Array) -> Array:
        return self.patches.part_of(*as_indices(places))


@stage(tasks=Crop.tiles_with_data, writes=[BOXES], time=70 * PIXEL, memory=TILE_MEMORY)
def measure_boxes(crop: TerrainCrop, tile: int) -> None:
    window, grid, axes = crop.tiles.window(tile), crop.grid, crop.axes
    is_land = crop.directions.has_land(window)
    maps = {"area": is_land * crop.pixel_areas[window.top : window.bottom, None]}
    if crop.elevation:
        heights = crop.elevation.read_values(window.grown(1))
        is_known = is_land & ~np.isnan(heights[1:-1, 1:-1])
        whole = np.rint(np.where(is_known, heights[1:-1, 1:-1], 0) * CENTIMETRES).astype(np.int64)
        slopes = _slopes(heights, crop.step_lengths[window.top : window.bottom] / LENGTH_PER_M)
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
    boxes = make_records(BOX, place=as_places(rows[tops, None], columns[lefts])[is_inside], **sums)
    BOXES.send(crop.patches_of(boxes["place"]), boxes)


def _slopes(heights: Array, lengths: Array) -> Array:
    """Find the slope of each pixel by central differences, or one-sided ones beside a void."""
    centre, squares = heights[1:-1, 1:-1], 0
    for before, after, step in ((heights[1:-1, :-2], heights[1:-1, 2:], 0), (heights[:-2, 1:-1], heights[2:, 1:-1], 2)):
        rise = (after - before) / 2
        for side in (after - centre, centre - before, 0):
            rise = np.where(np.isnan(rise), side, rise)
        squares = squares + (rise / lengths[:, step, None].clip(1e-3)) ** 2
    return np.sqrt(squares)


def _seed(crop: TerrainCrop, number: int) -> tuple[Tile, list[Array]]:
    """Load a tile, with a map that holds the place of its cell at each outlet and is negative elsewhere."""
    tile, (outlets, cells) = load_tile(crop, number), receive_outlets(crop, number)
    labels = np.full(tile.codes.shape, -1)
    labels.ravel()[outlets] = cells
    return tile, [labels]


@stage(tasks=CODES.keys, reads=[*TILE_CODES, OUTLETS], writes=CATCHMENTS.surveyed, time=10 * PIXEL)
def survey_catchments(crop: TerrainCrop, tile: int) -> None:
    CATCHMENTS.survey(*_seed(crop, tile))


@stage(
    tasks=CODES.keys,
    reads=[*TILE_CODES, OUTLETS, *CATCHMENTS.stitched],
    writes=[LAND_PIXELS, SINK_CELLS, SHARES],
    time=130 * PIXEL,
)
def sort_pixels(crop: TerrainCrop, number: int) -> None:
    """Send the height of each pixel of a tile to the patch of its unit catchment."""
    assert crop.elevation
    window, (tile, seeds) = crop.tiles.window(number), _seed(crop, number)
    codes, is_sink = tile.codes, ((seeds[0] >= 0) & (tile.codes == d8.SINK))[1:-1, 1:-1]
    labels = CATCHMENTS.finish(tile, seeds)[0][1:-1, 1:-1]
    del tile  # its order and its receivers take as much memory as the labels
    rows, columns = (indices - first for indices, first in zip(as_indices(labels), crop.corner, strict=True))
    is_kept = crop.axes.whole.holds(rows, columns) & (codes[1:-1, 1:-1] != d8.NODATA)
    rows, columns, pixel_rows = rows[is_kept], columns[is_kept], window.top + np.nonzero(is_kept)[0]
    heights = np.rint(crop.elevation.read_values(window)[is_kept].astype(np.float64) * CENTIMETRES)
    slots = rows % crop.edge * crop.edge + columns % crop.edge
    pixels = make_records(LAND, slot=slots, height=np.nan_to_num(heights, nan=VOID).clip(-VOID, VOID), row=pixel_rows)
    patches, places = rows // crop.edge * crop.patches.shape[1] + columns // crop.edge, as_places(rows, columns)
    LAND_PIXELS.send(patches, pixels)
    SINK_CELLS.send(patches[is_sink[is_kept]], places[is_sink[is_kept]])
    if crop.runoff:
        grid = crop.grid
        x, y = grid.x(np.arange(window.left, window.right)), grid.y(np.arange(window.top, window.bottom))
        sources = as_places(*crop.runoff.locate(x[None], y[:, None], grid.wkt))[is_kept]
        shares = make_records(SHARE, place=places, source=sources, area=crop.pixel_areas[pixel_rows])
        shares = add_shares(shares[sources >= 0])
        SHARES.send(crop.patches_of(shares["place"]), shares)


SORTING_PIXELS: list[Step[TerrainCrop]] = [*CONNECTING, find_outlets, survey_catchments, CATCHMENTS.stitch, sort_pixels]


def add_shares(shares: Array) -> Array:
    """Add shares up to one record for each cell and runoff cell, sorted by both."""
    shares = shares.take(np.lexsort((shares["source"], shares["place"])))
    firsts = np.flatnonzero(np.diff(shares["place"], prepend=-1) | np.diff(shares["source"], prepend=-1))
    result = shares.take(firsts)
    result["area"] = np.add.reduceat(shares["area"], firsts)
    return result
