"""Reduce a tile to its exit graph: the pixels where rivers leave a cell, each linked to the next.

Only the exits that a method could choose are kept: those downstream of a cell's representative pixel or of
a large exit. Pixels that receive water from another tile are kept too, as seams, so that tiles join up.
Inner exits are where rivers leave the nested squares in a cell, and the pixels that can stand for a gauge, dam or lake.
An outlet can step back to one of them.
"""

import math
from typing import NamedTuple

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.network.d8 import COLUMN_STEP, DIRECTION, MOUTH, NODATA, OUTSIDE, ROW_STEP

# An exit's kind is one of these, or MOUTH or SINK.
EXIT, SEAM, INNER = 0, 1, 2
# Zones are bits: 1, 2, 4 and 8 for the north-west, north-east, south-west and south-east quadrants of a cell.
EFFECTIVE = 16
SECTOR_EDGE = math.sqrt(math.tan(math.pi / 8))  # as a ratio of eccentricities

# Where to look for the pixels that have nearly the watershed of a point, which lies at `row` and `column`.
SEARCH = np.dtype([(name, "i8") for name in ("row", "column", "top", "bottom", "left", "right", "area", "leeway")])

# A row or column of the padded tile. Row and column add up to a pixel's number, quadrant and eccentricity.
# The lesser `depth` of the two is the number of nested squares that hold the pixel.
AXIS = np.dtype([("pixel", "i8"), ("eccentricity", "f8"), ("cell", "i4"), ("quadrant", "i2"), ("depth", "i2")])
_PIXEL_FIELDS = [("pixel", "i8"), ("next", "i8"), ("area", "i8"), ("row", "i4"), ("column", "i4")]
# `is_diagonal` tells whether the pixel lies in one of the four diagonal sectors of its cell, out of eight.
_FLAGS = [("is_large", "?"), ("is_diagonal", "?")]
# `steps`, of which `diagonals`, and `zones` describe the path to `next`, which lies in the cell at `heading`.
EXIT_RECORD = np.dtype(
    [*_PIXEL_FIELDS, ("steps", "i4"), ("diagonals", "i4"), ("zones", "u1"), ("heading", "u1"), ("kind", "u1"), *_FLAGS]
)
# The representative pixel of the part of a cell in one tile. `next` is the first exit at it or downstream.
START_RECORD = np.dtype([*_PIXEL_FIELDS, ("zones", "i8")])


class TilePixels(NamedTuple):
    """A padded tile, and how its pixels lie in the cells of one level."""

    codes: Array
    areas: Array
    rows: Array
    columns: Array
    effective_limit: float  # the eccentricity at which the effective area ends
    large_areas: Array  # by row: the upstream area from which an exit is large
    is_marked: Array  # whether a pixel may stand for a point


@helper
def _zones(tile: TilePixels, row: int, column: int) -> int:
    is_effective = tile.rows[row].eccentricity + tile.columns[column].eccentricity < tile.effective_limit
    return (1 << (tile.rows[row].quadrant + tile.columns[column].quadrant)) + EFFECTIVE * is_effective


@helper
def _leaves_cell(tile: TilePixels, row: int, column: int) -> bool:
    code = tile.codes[row, column]
    leaves_row = tile.rows[row + ROW_STEP[code]].cell != tile.rows[row].cell
    return leaves_row | (tile.columns[column + COLUMN_STEP[code]].cell != tile.columns[column].cell)


@helper
def _ends_path(tile: TilePixels, row: int, column: int) -> bool:
    """Whether a pixel is an exit, an inner exit, a pit or outside the tile."""
    code = tile.codes[row, column]
    depth = min(tile.rows[row].depth, tile.columns[column].depth)
    next_depth = min(tile.rows[row + ROW_STEP[code]].depth, tile.columns[column + COLUMN_STEP[code]].depth)
    return (code >= MOUTH) | _leaves_cell(tile, row, column) | (next_depth < depth) | tile.is_marked[row, column]


@helper
def _kind(tile: TilePixels, row: int, column: int) -> int:
    if tile.codes[row, column] >= MOUTH:
        return integer(tile.codes[row, column])
    return EXIT if _leaves_cell(tile, row, column) else INNER if _ends_path(tile, row, column) else SEAM


@helper
def _follow(tile: TilePixels, row: int, column: int) -> tuple[int, int, int, int, int]:
    """Walk on to the next end of a path. Returns its row and column, the steps and diagonals, and the zones passed."""
    steps = diagonals = zones = 0
    while steps == 0 or not _ends_path(tile, row, column):
        code = tile.codes[row, column]
        row, column = row + ROW_STEP[code], column + COLUMN_STEP[code]
        steps, diagonals = steps + 1, diagonals + (code & 1)
        zones |= _zones(tile, row, column)
    return row, column, steps, diagonals, zones


@helper
def _mark_if_alike(tile: TilePixels, row: int, column: int, search: np.record) -> None:
    excess = tile.areas[row, column] - search.area
    if abs(excess) <= search.leeway and tile.codes[row, column] < NODATA:
        tile.is_marked[row, column] |= excess > 0 or _leaves_cell(tile, row, column)


@kernel
def mark_points(tile: TilePixels, searches: Array) -> None:
    """Mark the pixel of each point, and those on the edges of the cells around it that have nearly its upstream area.

    A neighbour comes nearest to the point's watershed where the river enters it, or upstream where it leaves it. The
    area alone decides, so that no tile follows a river into another. A block finds out which of them are on the river.
    """
    height, width = tile.codes.shape
    for search in searches:
        if 0 < search.row < height - 1 and 0 < search.column < width - 1:
            tile.is_marked[search.row, search.column] = True
        top, bottom = max(search.top, 1), min(search.bottom, height - 1)
        left, right = max(search.left, 1), min(search.right, width - 1)
        for row in range(top, bottom):
            if tile.rows[row - 1].cell != tile.rows[row + 1].cell:
                for column in range(left, right):
                    _mark_if_alike(tile, row, column, search)
        for column in range(left, right):
            if tile.columns[column - 1].cell != tile.columns[column + 1].cell:
                for row in range(top, bottom):
                    _mark_if_alike(tile, row, column, search)


@kernel
def _best_in_columns(tile: TilePixels, top: int, bottom: int, scores: Array, best_rows: Array) -> None:
    """Find the most representative pixel in each column of a row of cells. Whole rows at a time vectorise."""
    scores[:] = 0
    eccentricities = tile.columns["eccentricity"].copy()
    for row in range(top, bottom):
        codes, areas, eccentricity = tile.codes[row], tile.areas[row], tile.rows[row].eccentricity
        for column in range(codes.size):
            may_represent = (eccentricity + eccentricities[column] < tile.effective_limit) | (codes[column] >= MOUTH)
            # All bits or none. A plain choice would become masked loads and stores, which some processors do slowly.
            wins = -integer(may_represent & (codes[column] < NODATA) & (areas[column] > scores[column]))
            best_rows[column] += (row - best_rows[column]) & wins
            scores[column] += (areas[column] - scores[column]) & wins


@kernel
def find_representatives(tile: TilePixels, found: Array) -> int:
    """List the representative pixel of each cell (Eilander et al. 2021, step 1-1), and return their number.

    It is the pixel of largest upstream area among the effective area and the pits. A cell with neither has none.
    """
    height, width = tile.codes.shape
    scores, best_rows, count, top = np.empty(width, np.int64), np.zeros(width, np.int64), 0, 1
    for bottom in range(2, height):
        if bottom < height - 1 and tile.rows[bottom].cell == tile.rows[top].cell:
            continue
        _best_in_columns(tile, top, bottom, scores, best_rows)
        top, best = bottom, 1
        for column in range(2, width):
            if column == width - 1 or tile.columns[column].cell != tile.columns[best].cell:
                found[count] = best_rows[best] * width + best
                count += scores[best] > 0
                best = column
            elif scores[column] > scores[best] or (
                scores[column] == scores[best] and best_rows[column] < best_rows[best]
            ):
                best = column
    return count


@kernel
def describe_starts(tile: TilePixels, pixels: Array, starts: Array) -> None:
    """Fill a record for each representative pixel, and replace it in `pixels` by its exit."""
    width = tile.codes.shape[1]
    for index in range(pixels.size):
        row, column = divmod(integer(pixels[index]), width)
        start = starts[index]
        start.pixel, start.area = tile.rows[row].pixel + tile.columns[column].pixel, tile.areas[row, column]
        start.row, start.column = tile.rows[row].cell, tile.columns[column].cell
        start.zones = _zones(tile, row, column)
        if not _ends_path(tile, row, column):
            row, column, _, _, _ = _follow(tile, row, column)
        start.next, pixels[index] = tile.rows[row].pixel + tile.columns[column].pixel, row * width + column


@kernel
def mark_large_exits(tile: TilePixels, wanted: Array) -> None:
    """Mark in `wanted` the exits and pits whose upstream area counts as large."""
    for row in range(1, tile.codes.shape[0] - 1):
        areas, threshold = tile.areas[row], tile.large_areas[row]
        for column in range(1, areas.size - 1):
            if areas[column] >= threshold:
                wanted[row, column] |= _ends_path(tile, row, column) & (tile.codes[row, column] < NODATA)


@helper
def _describe_exit(tile: TilePixels, row: int, column: int, record: np.record) -> tuple[int, int]:
    """Fill the record of one exit, and return where its path ends."""
    code = tile.codes[row, column]
    record.pixel, record.area = tile.rows[row].pixel + tile.columns[column].pixel, tile.areas[row, column]
    record.row, record.column = tile.rows[row].cell, tile.columns[column].cell
    record.kind = _kind(tile, row, column)
    record.is_large = (record.area >= tile.large_areas[row]) | tile.is_marked[row, column]
    across, along = tile.columns[column].eccentricity, tile.rows[row].eccentricity
    record.is_diagonal = min(across, along) > SECTOR_EDGE * max(across, along)
    record.steps = record.diagonals = record.zones = 0
    if code < MOUTH:
        row, column, record.steps, record.diagonals, record.zones = _follow(tile, row, column)
    record.next = tile.rows[row].pixel + tile.columns[column].pixel
    record.heading = DIRECTION[tile.rows[row].cell - record.row + 1, tile.columns[column].cell - record.column + 1]
    return row, column


@kernel
def trace_exits(tile: TilePixels, seeds: Array, is_listed: Array, exits: Array) -> int:
    """Describe the seeds, which `is_listed` marks, and all exits downstream of them. Returns their number.

    A path stops at the next seed, which keeps the work near one row at a time and so in the cache.
    """
    count = 0
    for seed in seeds:
        row, column = divmod(seed, tile.codes.shape[1])
        is_listed[row, column] = False
        while not is_listed[row, column] and tile.codes[row, column] != OUTSIDE:
            is_listed[row, column] = True
            row, column = _describe_exit(tile, row, column, exits[count])
            count += 1
    return count
