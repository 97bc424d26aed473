"""Compare the watershed of each point with those of the nine cells around it.

The outlets and the points cut the land into pieces, which form one forest along the fine rivers and another along the
coarse links. The two differ only at erroneous cells and at points. So each chunk merges the other cells into the next
one that matters, and one task compares what is left.
"""

from itertools import product
from typing import Any

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import CELL, PIXEL, Product, Step, join_records, make_records, stage
from hydroscale._engine.seams import link_places
from hydroscale._grid import AREA_PER_KM2
from hydroscale._hydrology.exit_graph import (
    WALKED,
    LevelKey,
    LevelLayout,
    TiledLevels,
    indices_within,
    new_walkers,
    read_decisions,
    walk_to_goals,
)
from hydroscale._hydrology.points.search import split_by
from hydroscale._kernels.network import forest
from hydroscale._kernels.upscaling.block import NONE
from hydroscale._kernels.upscaling.overlaps import number_upstream, sum_shared
from hydroscale._kernels.upscaling.walking import FIRST_OUTLET, NEXT_STOP, WALKER
from .subgrid import REACHES

# A cell's outlet or a point, with its fine upstream area and the next piece along each forest, or itself at an end.
# Points have the numbers that follow those of all cells.
PIECE = np.dtype([("number", "i8"), ("area", "i8"), ("fine", "i8"), ("coarse", "i8")])
# `foreign` is the part of the cell's watershed that lies outside the point's. Areas are in km2.
MATCH = np.dtype([("row", "i8"), ("column", "i8"), ("uparea", "f8"), ("mismatch", "f8"), ("foreign", "f8")])
PIECES = Product("pieces", PIECE, by="chunk")
MERGED = Product("merged cells", np.int32, by="chunk", size=CELL)  # by slot: the piece of its chunk that holds the cell
MATCHES = Product("matches", MATCH, by="level")  # for each point
ROW_STEPS, COLUMN_STEPS = np.array(list(product((-1, 0, 1), repeat=2))).T


def _first_point(layout: LevelLayout) -> int:
    return len(layout.chunks) * layout.slots


def _cells_around(layout: LevelLayout, places: Array) -> Array:
    """Number the nine cells around each pixel, with NONE for those off the grid."""
    level = layout.level
    rows, columns = np.divmod(places[:, None], level.fine.width)
    rows, columns = level.cells.row_of(rows) + ROW_STEPS, level.cells.column_of(columns) + COLUMN_STEPS
    columns = columns % level.period if level.period else columns
    return np.where(level.grid.whole.holds(rows, columns), layout.number(rows, columns), NONE)


def _places_of(layout: LevelLayout, walkers: Array) -> Array:
    return walkers["row"].astype(np.int64) * layout.level.fine.width + walkers["column"]


def _pieces_reached(levels: TiledLevels, layout: LevelLayout, walkers: Array, own: Array) -> Array:
    """Number the point or outlet at which each walker stopped. A point counts as upstream of an outlet at its pixel."""
    points, reached = levels.points["place"].copy(), _places_of(layout, walkers)
    index = np.searchsorted(points, reached).clip(max=points.size - 1)
    cells = np.where(walkers["cell"] == NONE, own, walkers["cell"])
    return np.where(walkers["has_moved"] & (points[index] == reached), _first_point(layout) + index, cells)


def _merge_cells(levels: TiledLevels, layout: LevelLayout, chunk: int, cells: Array) -> tuple[Array, Array]:
    """Keep the cells of a chunk that matter, and give each slot the index of the one into which it is merged."""
    level, window, numbers = layout.level, layout.chunks.window(chunk), cells["number"].copy()
    spans = (level.cells.span(part) for _, part in window.grown(1).overlaps(level.grid.whole, level.period))
    near = np.concatenate([indices_within(levels.points, level, span) for span in spans])
    is_near = np.isin(numbers, _cells_around(layout, levels.points["place"][near]))
    receivers = link_places(numbers, np.where((cells["fine"] == cells["coarse"]) & ~is_near, cells["fine"], numbers))
    is_kept, merged = receivers == np.arange(numbers.size), np.full(layout.slots, NONE)
    ends = forest.find_ends(receivers, forest.upstream_first(receivers))
    merged[numbers % layout.slots] = (np.cumsum(is_kept) - 1)[ends]
    return cells.compress(is_kept), merged


@stage(
    tasks=TiledLevels.chunks_with_land, reads=[REACHES, *WALKED], writes=[PIECES, MERGED], time=3 * PIXEL + 400 * CELL
)
def cut_pieces(levels: TiledLevels, key: LevelKey) -> None:
    """Walk from each outlet and point of a chunk to the next, and write the pieces that matter."""
    if not levels.points.size:
        return
    layout, chunk, reaches = levels.layouts[key[0]], key[1], REACHES.read_all([key])
    level, window = layout.level, layout.chunks.window(chunk)
    outlets = read_decisions(layout, window)["pixel"]
    own = indices_within(levels.points, level, level.cells.span(window))
    places, numbers = levels.points["place"][own], _first_point(layout) + own
    starts = (outlets[outlets != NONE], NEXT_STOP), (places, NEXT_STOP), (places, FIRST_OUTLET)
    walkers = join_records((new_walkers(*np.divmod(at, level.fine.width), [goal]) for at, goal in starts), WALKER)
    walk_to_goals(levels, layout, walkers)
    from_cells, from_points, to_outlets = np.split(walkers, [reaches.size, reaches.size + own.size])

    cells = make_records(PIECE, number=reaches["number"], area=reaches["area"], coarse=reaches["receiver"])
    cells["fine"] = _pieces_reached(levels, layout, from_cells, reaches["number"])
    if cells.size:
        cells, merged = _merge_cells(levels, layout, chunk, cells)
        MERGED.write(key, merged)
    coarse = np.where(to_outlets["cell"] == NONE, numbers, to_outlets["cell"])
    is_outlet = _places_of(layout, to_outlets) == places
    fine = np.where(is_outlet, coarse, _pieces_reached(levels, layout, from_points, numbers))
    points = make_records(PIECE, number=numbers, area=levels.points["area"][own], fine=fine, coarse=coarse)
    PIECES.write(key, join_records([cells, points], PIECE))


def _find_pieces(layout: LevelLayout, pieces: Array, numbers: Array) -> Array:
    """Find the index of the piece that holds each cell or point, or NONE. It reads one chunk at a time."""
    counts, first_point = PIECES.counts(PIECES.keys_of(layout.index)), _first_point(layout)
    starts, found = dict(zip(counts, np.cumsum([0, *counts.values()]), strict=False)), np.full(numbers.size, NONE)
    for chunk, chosen in split_by(layout.chunk_of(numbers), np.arange(numbers.size)).items():
        if MERGED.has(key := (layout.index, chunk)):
            merged = MERGED.read(key)[numbers[chosen] % layout.slots]
            found[chosen] = np.where(merged == NONE, NONE, starts[key] + merged)
    points, is_point = np.flatnonzero(pieces["number"] >= first_point), numbers >= first_point
    found[is_point] = points[np.argsort(pieces["number"][points])][numbers[is_point] - first_point]
    return found


@stage(tasks=lambda levels: range(len(levels.layouts)), reads=[PIECES, MERGED], writes=[MATCHES])
def compare_watersheds(levels: TiledLevels, level: int) -> None:
    """Give each point the cell with the least mismatch."""
    layout, count = levels.layouts[level], levels.points.size
    if not count:
        MATCHES.write(level, np.empty(0, MATCH))
        return
    pieces, around = PIECES.read_all(PIECES.keys_of(level)), _cells_around(layout, levels.points["place"])
    wanted = np.concatenate([pieces["fine"], pieces["coarse"], _first_point(layout) + np.arange(count), around.ravel()])
    fine, coarse, points, cells = np.split(
        _find_pieces(layout, pieces, wanted), np.cumsum([pieces.size, pieces.size, count])
    )
    cells = cells.reshape(around.shape)
    areas, drains = pieces["area"].copy(), fine != np.arange(pieces.size)
    np.subtract.at(areas, fine[drains], pieces["area"][drains])
    (fine_first, fine_stop), (first, stop) = number_upstream(fine), number_upstream(coarse)
    bounds = np.column_stack([fine_first[points], fine_stop[points]]).ravel()
    by_fine, shared = np.empty_like(fine_first), np.zeros(cells.shape, np.int64)
    by_fine[fine_first] = np.arange(pieces.size)
    sum_shared(areas[by_fine], first[by_fine], bounds, np.argsort(bounds), first[cells], stop[cells], shared)

    totals = forest.accumulate(coarse, forest.upstream_first(coarse), areas)[cells]
    own = levels.points["area"][:, None]
    mismatches = np.where(cells == NONE, np.inf, (own - shared + (totals - shared)) / own)
    best = np.arange(count), mismatches.argmin(axis=1)
    rows, columns = layout.position(around[best])
    matches = make_records(MATCH, row=rows, column=columns, mismatch=mismatches[best])
    matches["uparea"], matches["foreign"] = totals[best] / AREA_PER_KM2, (totals - shared)[best] / AREA_PER_KM2
    matches[cells[best] == NONE] = (NONE, NONE, np.nan, np.nan, np.nan)
    MATCHES.write(level, matches)


COMPARING: list[Step[Any]] = [cut_pieces, compare_watersheds]
