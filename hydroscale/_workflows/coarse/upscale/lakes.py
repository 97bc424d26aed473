"""The cells that count as each lake, and the share of each cell that lakes cover.

A lake grows upstream from its outlet cell through the cells that it touches, and stops at the outlet cell of another.
So all its cells drain through its own, and no two lakes can claim one cell.
"""

from typing import Any

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import CELL, OUTPUT, PIXEL, Product, Shuffle, Step, make_records, stage
from hydroscale._engine.seams import link_places
from hydroscale._grid import Window
from hydroscale._hydrology.exit_graph import DECISIONS, LevelKey, LevelLayout, TiledLevels, outlets_within
from hydroscale._hydrology.network import CODES
from hydroscale._hydrology.points.lakes import LAKE_MEMORY, RUNS, LakePixels, lake_pixels
from hydroscale._hydrology.points.search import split_by
from hydroscale._io.store import layers
from hydroscale._kernels.network import forest
from hydroscale._kernels.upscaling.block import NONE
from .basins import CELLS
from .catchments import SHARE, cell_areas

LAKE_OUTLET = np.dtype([("lake", "i8"), ("number", "i8")])  # the lake's index among the points, and a cell
# The area of a cell that a lake covers in one tile, and whether the cell's outlet pixel lies there in the lake.
COVER = np.dtype([("lake", "i8"), ("number", "i8"), ("area", "i8"), ("has_outlet", "?")], align=True)
LAKE_OUTLETS = Product("outlet cells", LAKE_OUTLET, by="level")  # sorted by lake
COVERS = Shuffle("covers of lakes", COVER, by="chunk")  # to the chunk of the lake's outlet cell
WATER, MEMBERS = Shuffle("water of lakes", SHARE, by="chunk"), Shuffle("cells of lakes", LAKE_OUTLET, by="chunk")


@stage(
    tasks=lambda _: filter(CODES.has, RUNS.keys()),
    reads=[RUNS, CODES, DECISIONS, LAKE_OUTLETS],
    writes=[COVERS, WATER],
    time=3 * PIXEL,
    memory=LAKE_MEMORY,
)
def cover_cells(levels: TiledLevels, tile: int) -> None:
    padded = levels.padded(tile)
    under = lake_pixels(padded, tile, codes := CODES.read(tile))
    areas = np.ceil(levels.pixel_areas[padded.rows(under.pixels)] * under.shares.astype(float)).astype(np.int64)
    water = np.zeros(codes.size, np.int64)
    np.maximum.at(water, under.pixels, areas)  # where lakes overlap, a pixel counts once
    for layout in levels.layouts:
        numbers = layout.numbers_in(layout.level.cells.covering(padded.window))
        sums = layout.level.sum_by_cell(water.reshape(codes.shape)[1:-1, 1:-1], padded.window)
        shares = make_records(SHARE, number=numbers[sums > 0], area=sums[sums > 0])
        WATER.send(layout.chunk_of(shares["number"]), shares, layout.index)
        covers, outlets = _list_covers(layout, padded.window, under, areas), LAKE_OUTLETS.read(layout.index)
        covers = covers[np.isin(covers["lake"], outlets["lake"])]
        homes = layout.chunk_of(outlets["number"][outlets["lake"].searchsorted(covers["lake"])])
        COVERS.send(homes, covers, layout.index)


def _list_covers(layout: LevelLayout, window: Window, under: LakePixels, areas: Array) -> Array:
    """Sum up each lake's pixels in a tile by cell, along their rows, and add the cells whose outlet is one of them."""
    width, (cell_rows, cell_columns) = window.shape[1] + 2, layout.level.cells_of_pixels(window)
    cells = layout.numbers_in(layout.level.cells.covering(window))
    numbers = cells[cell_rows[under.pixels // width - 1, 0], cell_columns[under.pixels % width - 1]]
    starts = np.flatnonzero(np.diff(numbers, prepend=NONE) | np.diff(under.lakes, prepend=NONE))
    covered = make_records(COVER, lake=under.lakes[starts], number=numbers[starts], area=np.add.reduceat(areas, starts))
    numbers, rows, columns = outlets_within(layout, window)
    order = np.argsort(outlets := (rows + 1) * width + columns + 1)
    inside = np.flatnonzero(np.isin(under.pixels, outlets))
    numbers = numbers[order[outlets[order].searchsorted(under.pixels[inside])]]
    return _merged(np.append(covered, make_records(COVER, lake=under.lakes[inside], number=numbers, has_outlet=True)))


def _merged(covers: Array) -> Array:
    """Leave one record for each lake and cell, in their order."""
    covers = covers.take(np.lexsort((covers["number"], covers["lake"])))
    starts = np.flatnonzero(np.diff(covers["number"], prepend=NONE) | np.diff(covers["lake"], prepend=NONE))
    merged = covers.take(starts)
    merged["area"] = np.add.reduceat(covers["area"], starts)
    merged["has_outlet"] = np.logical_or.reduceat(covers["has_outlet"], starts)
    return merged


@stage(tasks=CELLS.keys, reads=[COVERS, LAKE_OUTLETS, CELLS], writes=[MEMBERS], time=20 * CELL)
def grow_lakes(levels: TiledLevels, key: LevelKey) -> None:
    """Choose the cells of the lakes whose outlet cell is in a chunk.

    Those are the ones that a lake covers by half or whose outlet pixel it holds, and all between them and its outlet.
    """
    layout, outlets = levels.layouts[key[0]], LAKE_OUTLETS.read(key[0])
    own = outlets[layout.chunk_of(outlets["number"]) == key[1]]
    covers = _merged(np.append(COVERS.receive(key), make_records(COVER, lake=own["lake"], number=own["number"])))
    lakes, numbers = covers["lake"], covers["number"]
    is_root = numbers == own["number"][own["lake"].searchsorted(lakes)]
    targets = np.where(np.isin(numbers, outlets["number"]), numbers, _receivers_of(layout, numbers))
    offsets = own["lake"].searchsorted(lakes) * len(layout.chunks) * layout.slots
    receivers = link_places(offsets + numbers, offsets + targets)
    is_reached = is_root[forest.find_ends(receivers, forest.upstream_first(receivers))]
    is_wet = covers["has_outlet"] | (2 * covers["area"] >= cell_areas(levels, layout, numbers))
    kept = covers[forest.mark_paths(receivers, np.flatnonzero(is_root | (is_reached & is_wet)))]
    members = make_records(LAKE_OUTLET, lake=kept["lake"], number=kept["number"])
    MEMBERS.send(layout.chunk_of(members["number"]), members, key[0])


def _receivers_of(layout: LevelLayout, numbers: Array) -> Array:
    """Find the cell that each drains to, which is itself at an end or off the land."""
    receivers = numbers.copy()
    for chunk, chosen in split_by(layout.chunk_of(numbers), np.arange(numbers.size)).items():
        if CELLS.has((layout.index, chunk)):
            cells = CELLS.read((layout.index, chunk))
            found = cells.take(cells["number"].searchsorted(numbers[chosen]), mode="clip")
            receivers[chosen] = np.where(found["number"] == numbers[chosen], found["receiver"], numbers[chosen])
    return receivers


@stage(tasks=CELLS.keys, reads=[CELLS, MEMBERS, WATER], writes=[OUTPUT], time=50 * CELL, output=1 * CELL)
def write_lakes(levels: TiledLevels, key: LevelKey) -> None:
    layout, chunk, members = levels.layouts[key[0]], key[1], MEMBERS.receive(key)
    numbers, water = CELLS.read(key)["number"].copy(), WATER.receive(key)
    layout.write(layers.LAKE, chunk, members["number"], members["lake"] + 1)
    fractions = layout.sum_by_cell(chunk, numbers, water, "area") / cell_areas(levels, layout, numbers)
    layout.write(layers.LAKE_FRACTION, chunk, numbers, fractions)


MAPPING_LAKES: list[Step[Any]] = [cover_cells, grow_lakes, write_lakes]
