"""Both watersheds of a level's worst points, from the tiles and groups that scoring has left.

Each point is one bit. A sum down each path then gives a pixel, or a cell, the bits of all points that it drains to.
The watersheds are kept as runs of pixels along the rows, whose number follows their outlines and not their areas.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import CELL, PIXEL, Run, Shuffle, Step, make_records, stage
from hydroscale._engine.seams import PATH_SUM, SeamPass, Tile
from hydroscale._grid import Grid, Window
from hydroscale._hydrology.exit_graph import LABEL_MEMORY, WALKED, LevelKey, LevelLayout, TiledLevels
from hydroscale._hydrology.network import CODES, TILE_CODES, load_tile
from hydroscale._kernels.network import forest
from hydroscale._workflows.coarse.evaluate.coarse import MEMBERS
from hydroscale._workflows.coarse.upscale.catchments import label_pixels
from .packing import Packed, pack_bytes, size_of
from .sheets import Sheet

LONGEST_EDGE = 600  # of the picture of a point's watersheds, in squares of pixels
OF_PIXEL, OF_CELL = 1, 2  # the classes of that picture. Land in both watersheds has their sum
CELL_BITS = np.dtype([("number", "i8"), ("bits", "i8")])
RUN = np.dtype([("start", "i8"), ("stop", "i8"), ("point", "u1"), ("side", "u1")])  # from one place up to another
UPSTREAM_CELLS = Shuffle("cells above the worst points", CELL_BITS, by="chunk")
RUNS = Shuffle("runs of watersheds", RUN, by="level")
TO_POINTS = SeamPass("watersheds", PATH_SUM, np.int64)


@dataclass(frozen=True)
class WorstPoints:
    levels: TiledLevels
    places: dict[int, Array]  # of the points' pixels, by the index of their level
    numbers: dict[int, Array]  # of their cells
    allowance: int  # for each level


def map_watersheds(run: Run, levels: TiledLevels, sheets: list[Sheet], allowance: int) -> None:
    """Add the watersheds of their worst points to the sheets of a store."""
    layouts = {layout.level.name: layout for layout in levels.layouts}
    chosen = {layouts[sheet.grid.name].index: sheet for sheet in sheets if sheet.worst_points}
    if not chosen:
        return
    places, numbers = {}, {}
    for index, sheet in chosen.items():
        names = "fine_x", "fine_y", "row", "column"
        x, y, *cells = (np.array([point[name] for point in sheet.worst_points]) for name in names)
        rows, columns = levels.grid.pixels_holding(x, y)
        places[index], numbers[index] = rows * levels.grid.width + columns, levels.layouts[index].number(*cells)
    worst = WorstPoints(levels, places, numbers, allowance)
    for step in MAPPING_WATERSHEDS:
        run.execute([step], levels if step is TO_POINTS.stitch else worst)
    for index, pictures in pack_watersheds.results().items():
        chosen[index].drawing["watersheds"] = pictures


@stage(
    tasks=lambda worst: [key for key in MEMBERS.keys() if key[0] in worst.numbers],
    reads=[MEMBERS],
    writes=[UPSTREAM_CELLS],
    time=100 * CELL,
)
def mark_upstream_cells(worst: WorstPoints, key: LevelKey) -> None:
    cells = MEMBERS.receive(key)
    bits = np.zeros(cells.size, np.int64)
    for point, number in enumerate(worst.numbers[key[0]]):
        bits += (cells["number"] == number).astype(np.int64) << point
    if bits.any():
        receivers = np.searchsorted(cells["number"], cells["receiver"])
        forest.sum_downstream(receivers, forest.upstream_first(receivers), bits)
        marked = make_records(CELL_BITS, number=cells["number"], bits=bits)[bits > 0]
        UPSTREAM_CELLS.send(worst.levels.layouts[key[0]].chunk_of(marked["number"]), marked, key[0])


@stage(tasks=CODES.keys, reads=TILE_CODES, writes=TO_POINTS.surveyed, time=20 * PIXEL, memory=32 * PIXEL)
def survey_watersheds(worst: WorstPoints, number: int) -> None:
    tile = load_tile(worst.levels, number)
    TO_POINTS.survey(tile, (_mark_points(tile, places) for places in worst.places.values()))


@stage(
    tasks=CODES.keys,
    reads=[*TILE_CODES, *TO_POINTS.stitched, *WALKED, UPSTREAM_CELLS],
    writes=[RUNS],
    time=100 * PIXEL,
    memory=LABEL_MEMORY,
)
def outline_watersheds(worst: WorstPoints, number: int) -> None:
    levels, (crossings, beyond) = worst.levels, TO_POINTS.arrivals(number)
    tile, window = load_tile(levels, number), levels.tiles.window(number)
    for quantity, (index, places) in enumerate(worst.places.items()):
        bits = _mark_points(tile, places)
        PATH_SUM.finish(tile, bits.ravel(), crossings, beyond[:, quantity : quantity + 1].ravel())
        runs = [*_find_runs(bits[1:-1, 1:-1], OF_PIXEL, window, levels.grid)]
        runs += _find_runs(_bits_of_cells(levels, levels.layouts[index], number), OF_CELL, window, levels.grid)
        RUNS.send(index, np.concatenate([np.empty(0, RUN), *runs]))


@stage(tasks=lambda worst: list(worst.places), reads=[RUNS])
def pack_watersheds(worst: WorstPoints, level: int) -> list[Packed]:
    runs, count = np.sort(RUNS.receive(level), order="start"), worst.places[level].size
    return [_pack(runs[runs["point"] == point], worst.levels.grid, worst.allowance // count) for point in range(count)]


def _mark_points(tile: Tile, places: Array) -> Array:
    bits = np.zeros(tile.codes.shape, np.int64)
    points = np.flatnonzero(tile.tiled.tiles_of(places) == tile.number)
    np.add.at(bits.ravel(), tile.nodes_at(places[points]), 1 << points)
    return bits


def _bits_of_cells(levels: TiledLevels, layout: LevelLayout, tile: int) -> Array:
    """Give each pixel of a tile the bits of the cell whose unit catchment holds it."""
    labels = label_pixels(levels, layout, tile)
    bits, chunks = np.zeros(labels.shape, np.int64), layout.chunk_of(labels)
    for key in filter(UPSTREAM_CELLS.has, ((layout.index, chunk) for chunk in range(chunks.min(), chunks.max() + 1))):
        if (is_own := chunks == key[1]).any():
            bits[is_own] = layout.sum_by_cell(key[1], labels[is_own], UPSTREAM_CELLS.receive(key), "bits")
    return bits


def _find_runs(bits: Array, side: int, window: Window, grid: Grid) -> Iterator[Array]:
    """Yield the runs of each point's bit along the rows of a tile."""
    changes = np.pad(bits, ((0, 0), (1, 0))) ^ np.pad(bits, ((0, 0), (0, 1)))
    rows, columns = np.nonzero(changes)
    places, changed = (rows + window.top) * grid.width + columns + window.left, changes[rows, columns]
    for point in range(int(changed.max(initial=0)).bit_length()):
        ends = places[changed >> point & 1 > 0]
        yield make_records(RUN, start=ends[::2], stop=ends[1::2], point=point, side=side)


def _pack(runs: Array, grid: Grid, allowance: int) -> Packed:
    """Pack the box around a point's runs as a raster, each square of which shows its middle pixel."""
    box = _find_box(runs, grid)
    stride = math.ceil(max(box.shape) / LONGEST_EDGE)
    while True:
        rows, columns = (np.arange(first, stop, stride) + stride // 2 for first, stop in (box[:2], box[2:]))
        places = rows.clip(max=box.bottom - 1)[:, None] * grid.width + columns.clip(max=box.right - 1) % grid.width
        classes = np.zeros(places.shape, np.uint8)
        for side in (OF_PIXEL, OF_CELL):
            own = runs[runs["side"] == side]
            classes[places < np.append(0, own["stop"])[own["start"].searchsorted(places, "right")]] += side
        west, north = float(grid.west + box.left * grid.x_step), float(grid.north - box.top * grid.y_step)
        east, south = west + columns.size * stride * float(grid.x_step), north - rows.size * stride * float(grid.y_step)
        packed = {"box": [west, south, east, north], "shape": classes.shape, "classes": pack_bytes(classes)}
        if size_of(packed) <= allowance or classes.size == 1:
            return packed
        stride += (stride + 1) // 2


def _find_box(runs: Array, grid: Grid) -> Window:
    """Find the window around some runs. On a grid that wraps it leaves out the widest gap between them."""
    rows, lefts = np.divmod(runs["start"], grid.width)
    rights = lefts + runs["stop"] - runs["start"]
    covers = np.bincount(lefts, minlength=grid.width + 1) - np.bincount(rights, minlength=grid.width + 1)
    columns = np.flatnonzero(np.cumsum(covers))
    first = np.diff(columns, prepend=columns[-1] - grid.period).argmax() if grid.period else 0
    return Window.around(rows, np.append(columns[first:], columns[:first] + grid.period))


MAPPING_WATERSHEDS: list[Step[Any]] = [
    mark_upstream_cells,
    survey_watersheds,
    TO_POINTS.stitch,
    outline_watersheds,
    pack_watersheds,
]
