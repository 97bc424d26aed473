"""The cell that each pixel drains to, and the share of each cell that drains to its own basin."""

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import CELL, CHUNK, OUTPUT, PIXEL, Shuffle, batches_of, make_records, stage
from hydroscale._engine.seams import rim_mask
from hydroscale._grid import Window
from hydroscale._hydrology.exit_graph import (
    DECISIONS,
    LABEL_MEMORY,
    STARTS,
    STEMS,
    WALKED,
    LevelKey,
    LevelLayout,
    TiledLevels,
    new_walkers,
    outlets_within,
    read_decisions,
    walk_to_goals,
)
from hydroscale._io.store import layers
from hydroscale._io.store.writing import LayerGroup
from hydroscale._kernels.network import accumulation, d8
from hydroscale._kernels.upscaling.drt import NONE
from hydroscale._kernels.upscaling.walking import FIRST_OUTLET
from .basins import BASIN_IDS, CELLS

GROUP = "unit_catchments"
SHARE = np.dtype([("number", "i8"), ("area", "i8")])
SHARES = Shuffle("shares", SHARE, by="chunk", size=CELL)


def label_pixels(levels: TiledLevels, layout: LevelLayout, tile: int) -> Array:
    """Find the number of the cell whose outlet each pixel reaches first, or NONE."""
    window = levels.tiles.window(tile)
    inner = STEMS.read(tile) & 15
    codes = np.pad(inner, 1, constant_values=d8.OUTSIDE)
    labels = np.full(codes.shape, NONE)
    rows, columns = np.nonzero(rim_mask(window.shape) & (inner < d8.MOUTH))
    walkers = new_walkers(rows + window.top, columns + window.left, [FIRST_OUTLET])
    walk_to_goals(levels, layout, walkers)
    labels[rows + 1, columns + 1] = walkers["cell"][:, 0]
    numbers, rows, columns = outlets_within(layout, window)
    labels[rows + 1, columns + 1] = numbers
    accumulation.spread_upstream(codes, accumulation.land_in_order(codes), labels)
    return labels[1:-1, 1:-1]


def unit_catchment_group(levels: TiledLevels) -> LayerGroup:
    return LayerGroup(
        GROUP, levels.grid, [layers.unit_catchments(layout.level.name) for layout in levels.layouts], CHUNK
    )


@stage(
    tasks=lambda levels: batches_of(levels.tiles, STEMS.keys()),
    reads=WALKED,
    writes=[OUTPUT],
    time=60 * PIXEL,
    memory=LABEL_MEMORY,
    output=1 * PIXEL,
)
def write_unit_catchments(levels: TiledLevels, _: int, window: Window, tiles: list[int]) -> None:
    group = unit_catchment_group(levels)
    for layout in levels.layouts:
        result = np.zeros(window.shape, np.int64)
        for tile in tiles:
            labels = label_pixels(levels, layout, tile)
            rows, columns = layout.position(labels[labels != NONE])
            slices = levels.tiles.window(tile).slices_in(window)
            result[slices][labels != NONE] = rows * layout.level.grid.width + columns + 1
        OUTPUT.write_layer(group, group.layers[layout.index], window, result)


@stage(tasks=STARTS.keys, reads=[*WALKED, BASIN_IDS], writes=[SHARES], time=150 * PIXEL, memory=LABEL_MEMORY)
def measure_fractions(levels: TiledLevels, key: LevelKey) -> None:
    """Sum the land of a tile that drains to the basin of its own cell (Wu et al. 2011, section 4.4)."""
    layout, tile = levels.layouts[key[0]], key[1]
    window, labels = levels.tiles.window(tile), label_pixels(levels, layout, tile)
    cells, distinct = layout.level.cells.covering(window), np.unique(labels[labels != NONE])
    basins = np.append(NONE, _basins_of(layout, distinct))
    own_basins = _basins_of(layout, layout.numbers_in(cells))[layout.level.cells_of_pixels(window)]
    is_own = basins[np.searchsorted(distinct, labels, side="right")] == own_basins
    areas = layout.level.sum_by_cell(is_own * levels.pixel_areas[window.top : window.bottom, None], window)
    shares = make_records(SHARE, number=layout.numbers_in(cells).ravel(), area=areas.ravel())
    SHARES.send(layout.chunk_of(shares["number"]), shares, key[0])


def _basins_of(layout: LevelLayout, numbers: Array) -> Array:
    basins, chunks = np.zeros(numbers.shape, np.int32), layout.chunk_of(numbers)
    for key in filter(BASIN_IDS.has, ((layout.index, chunk) for chunk in np.unique(chunks).tolist())):
        basins[chunks == key[1]] = BASIN_IDS.view(key)[numbers[chunks == key[1]] % layout.slots]
    return basins


@stage(tasks=CELLS.keys, reads=[SHARES, DECISIONS], writes=[OUTPUT], output=3 * CELL)
def write_fractions(levels: TiledLevels, key: LevelKey) -> None:
    layout, chunk = levels.layouts[key[0]], key[1]
    window, shares = layout.chunks.window(chunk), SHARES.receive(key)
    numbers = layout.numbers_in(window)[read_decisions(layout, window)["pixel"] != NONE]
    whole = cell_areas(levels, layout, numbers)
    layout.write(layers.BASFRC, chunk, numbers, layout.sum_by_cell(chunk, numbers, shares, "area") / whole)


def cell_areas(levels: TiledLevels, layout: LevelLayout, numbers: Array) -> Array:
    """Sum the area of all the pixels in each cell, whether they are land or not."""
    cuts, (rows, columns) = layout.level.cells, layout.position(numbers)
    return np.add.reduceat(levels.pixel_areas, cuts.row_cuts[:-1])[rows] * np.diff(cuts.column_cuts)[columns]
