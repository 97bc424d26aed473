"""Walkers that follow fine rivers from outlets, to measure what lies between them (Eilander et al. 2021, 2.2)."""

from typing import NamedTuple

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.network.d8 import COLUMN_STEP, MOUTH, ROW_STEP
from hydroscale._kernels.upscaling.block import MOUTH_REACH, NONE

# Goals. Even ones lead downstream, and odd ones up the main stem.
NEXT_OUTLET, PREVIOUS_OUTLET, SLOPE_FOOT, SLOPE_HEAD, FIRST_OUTLET, CELL_EDGE, TO_MOUTH, TO_SOURCE = range(8)
NEXT_STOP = 8  # the next outlet or point
# `row` and `column` are a pixel of the whole grid. `cell` is the one whose outlet stopped the walker, or NONE.
# For CELL_EDGE it is the cell to be left.
WALKER = np.dtype(
    [("length", "i8"), ("cell", "i8"), ("row", "i4"), ("column", "i4"), ("goal", "u1"), ("has_moved", "?")],
    align=True,
)


class Region(NamedTuple):
    """A window of pixels inside one tile, and the outlets that can lie in it."""

    stems: Array  # of the whole tile
    tile_top: int
    tile_left: int
    top: int
    left: int
    cell_rows: Array  # for each row of the window, its row in `outlets`
    cell_columns: Array
    outlets: Array  # the outlet pixel of each cell, with a halo for mouths
    cells: Array  # the number of each of those cells
    is_point: Array  # for each pixel of the window, if any walker has NEXT_STOP as its goal
    step_lengths: Array  # by row of the whole grid and direction
    width: int  # of the whole grid
    slope_reach: int


@helper
def _owner(region: Region, row: int, column: int, reach: int) -> int:
    """The cell, within a reach, whose outlet this pixel is."""
    cell_row, cell_column = region.cell_rows[row - region.top], region.cell_columns[column - region.left]
    for near_row in range(cell_row - reach, cell_row + reach + 1):
        for near_column in range(cell_column - reach, cell_column + reach + 1):
            if region.outlets[near_row, near_column] == row * region.width + column:
                return region.cells[near_row, near_column]
    return NONE


@helper
def _walk_one(region: Region, walker: np.record) -> bool:
    """Move a walker until it reaches its goal or leaves the region, and return whether it finished."""
    row, column, length, has_moved = integer(walker.row), integer(walker.column), walker.length, walker.has_moved
    goal = integer(walker.goal)
    goes_up, seeks_outlet = goal % 2, goal in (NEXT_OUTLET, PREVIOUS_OUTLET, FIRST_OUTLET, NEXT_STOP)
    is_finished = False
    while 0 <= row - region.top < region.cell_rows.size and 0 <= column - region.left < region.cell_columns.size:
        stem = integer(region.stems[row - region.tile_top, column - region.tile_left])
        direction = stem >> 4 if goes_up else stem & 15
        if seeks_outlet and has_moved:
            walker.cell = _owner(region, row, column, MOUTH_REACH if stem & 15 >= MOUTH else 0)
            is_finished = walker.cell != NONE
            if goal == NEXT_STOP:
                is_finished |= region.is_point[row - region.top, column - region.left]
        elif goal in (SLOPE_FOOT, SLOPE_HEAD):
            is_finished = length >= region.slope_reach
        elif goal == CELL_EDGE:
            cell_row, cell_column = region.cell_rows[row - region.top], region.cell_columns[column - region.left]
            is_finished = region.cells[cell_row, cell_column] != walker.cell
        if is_finished or direction >= MOUTH:
            is_finished = True
            break
        # A step is as long either way: it is measured in the row of its upstream pixel.
        length += region.step_lengths[row + goes_up * ROW_STEP[direction], direction]
        row, column, has_moved = row + ROW_STEP[direction], column + COLUMN_STEP[direction], True
    if not 0 <= column < region.width:
        column %= region.width
    walker.row, walker.column, walker.length, walker.has_moved = row, column, length, has_moved
    return is_finished


@kernel
def walk(region: Region, walkers: Array, chosen: Array) -> Array:
    """Move the chosen walkers through the region, and return those that have further to go."""
    unfinished, count = np.empty_like(chosen), 0
    for index in chosen:
        if not _walk_one(region, walkers[index]):
            unfinished[count] = index
            count += 1
    return unfinished[:count]
