"""Lead walkers along the fine rivers, tile by tile, until each has reached its goal."""

import numpy as np

from hydroscale._base import Array
from hydroscale._grid import LENGTH_PER_M, Window
from hydroscale._kernels.network.forest import group_by
from hydroscale._kernels.upscaling.block import MOUTH_REACH
from hydroscale._kernels.upscaling.drt import NONE
from hydroscale._kernels.upscaling.walking import FIRST_OUTLET, NEXT_STOP, WALKER, Region, walk
from .blocks import DECISIONS, read_decisions
from .exits import STEMS
from .layout import LevelLayout, TiledLevels
from .points import indices_within

ROOM = 16  # cells around the walkers whose outlets are loaded at once
WALKED = STEMS, DECISIONS  # what walkers read


def new_walkers(rows: Array, columns: Array, goals: list[int]) -> Array:
    """Make a row of walkers for each pixel, with one for each goal."""
    walkers = np.zeros((rows.size, len(goals)), WALKER)
    walkers["row"] = rows[:, None]
    walkers["column"] = columns[:, None]
    walkers["goal"] = goals
    walkers["cell"] = NONE
    walkers["has_moved"] = np.equal(goals, FIRST_OUTLET)  # these stop even where they start
    return walkers


def walk_to_goals(levels: TiledLevels, layout: LevelLayout, walkers: Array) -> None:
    walkers = walkers.ravel()
    pending, stops_at_points = np.arange(walkers.size), NEXT_STOP in walkers["goal"]
    while pending.size:
        rows, columns = walkers["row"][pending], walkers["column"][pending]
        order, tiles, counts = group_by(levels.tiles.part_of(rows, columns))
        unfinished = []
        for tile, chosen in zip(tiles.tolist(), np.split(order, np.cumsum(counts)), strict=False):
            region = _region(levels, layout, tile, Window.around(rows[chosen], columns[chosen]), stops_at_points)
            unfinished.append(walk(region, walkers, pending[chosen]))
        pending = np.concatenate(unfinished)


def walk_from(levels: TiledLevels, layout: LevelLayout, pixels: Array, goals: list[int]) -> Array:
    """Walk from pixels that are given by their places, and return the walkers."""
    rows, columns = np.divmod(pixels, layout.level.fine.width)
    walkers = new_walkers(rows, columns, goals)
    walk_to_goals(levels, layout, walkers)
    return walkers


def _region(levels: TiledLevels, layout: LevelLayout, tile: int, occupied: Window, stops_at_points: bool) -> Region:
    level, whole = layout.level, levels.tiles.window(tile)
    window = occupied.grown(int(ROOM * level.factor)).overlap(whole)
    cells = level.cells.covering(window).grown(MOUTH_REACH)
    is_point = np.zeros(window.shape if stops_at_points else (0, 0), bool)
    if stops_at_points:
        rows, columns = np.divmod(
            levels.points["place"][indices_within(levels.points, level, window)], level.fine.width
        )
        is_point[rows - window.top, columns - window.left] = True
    return Region(
        stems=STEMS.view(tile),
        tile_top=whole.top,
        tile_left=whole.left,
        top=window.top,
        left=window.left,
        cell_rows=level.cells.row_of(np.arange(window.top, window.bottom)) - cells.top,
        cell_columns=level.cells.column_of(np.arange(window.left, window.right)) - cells.left,
        outlets=read_decisions(layout, cells)["pixel"].copy(),
        cells=layout.numbers_in(cells),
        is_point=is_point,
        step_lengths=levels.step_lengths,
        width=level.fine.width,
        slope_reach=round(min(levels.slope_length / 2 * LENGTH_PER_M, 2**62)),
    )
