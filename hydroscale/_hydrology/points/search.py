"""Look for river pixels around points, tile by tile, and tell whether two pixels lie on one river."""

from dataclasses import dataclass

import numpy as np

from hydroscale._base import Array, InputError, check_number
from hydroscale._engine.runtime import Product, make_records
from hydroscale._grid import AREA_PER_KM2, LENGTH_PER_M, Grid, TiledGrid, step_lengths
from hydroscale._grid.grid import FAR_OFF
from hydroscale._hydrology.network import CODES, Accumulated, InflowDrainage
from hydroscale._kernels.network import forest, nearby
from hydroscale._kernels.network.nearby import FOLLOWER, HIT, QUERY, Frame, Rivers
from .boxes import tiles_under

USUAL_HITS = 256  # of a query in a tile. Unused room takes no memory, and with more it is searched again


@dataclass(frozen=True)
class SnapOptions:
    distance: float
    error: float  # in per cent
    area: float  # of a river, for points that state none

    @classmethod
    def checked(cls, distance: float, error: float, area: float, area_option: str) -> "SnapOptions":
        check_number("--max-distance", distance, "m", is_zero_allowed=False)
        check_number("--max-error", error, "per cent", is_zero_allowed=False)
        check_number(area_option, area, "km2")
        if error >= 100:
            raise InputError(f"--max-error {error} would allow any small stream. Give less than 100 per cent.")
        return cls(distance, error, area)

    def range_of(self, areas: Array) -> tuple[Array, Array]:
        return areas * (1 - self.error / 100), areas * (1 + self.error / 100)


@dataclass(frozen=True)
class PointSearch(InflowDrainage):
    limits: SnapOptions
    queries: Array  # one for each point. One whose range is NaN is passed over


def make_queries(grid: Grid, x: Array, y: Array, **fields: Array | float) -> Array:
    rows, columns = grid.pixels_holding(x, y)
    across, along = (step_lengths(grid)[:, [0, 2]].clip(1) / LENGTH_PER_M)[rows.clip(0, grid.height - 1)].T
    return make_records(QUERY, x=x, y=y, row=rows, column=columns, across=across, along=along, **fields)


def split_by(keys: Array, values: Array) -> dict[int, Array]:
    order, distinct, counts = forest.group_by(keys)
    return dict(zip(distinct.tolist(), np.split(values[order], counts.cumsum()), strict=False))


def queries_by_tile(search: PointSearch) -> dict[int, tuple[Array]]:
    """Give each tile with land the indices of the queries whose radius may reach it."""
    asked = np.flatnonzero(search.queries["least"] <= search.queries["most"])
    queries = search.queries[asked]
    rows, columns = (
        (queries["radius"] / queries[side]).clip(max=FAR_OFF).astype(np.int64) + 1 for side in ("along", "across")
    )
    row, column = queries["row"], queries["column"]
    near, tiles, _ = tiles_under(search, row - rows, row + rows + 1, column - columns, column + columns + 1)
    return {tile: (np.unique(own),) for tile, own in split_by(tiles, asked[near]).items() if CODES.has(tile)}


def frame_of(tiled: TiledGrid, tile: int) -> Frame:
    grid, window = tiled.grid, tiled.tiles.window(tile)
    x, y = grid.x(np.arange(window.left, window.right)), grid.y(np.arange(window.top, window.bottom))
    return Frame(window.top, window.left, x, y, float(grid.x_step), float(grid.y_step), grid.is_geographic, grid.period)


def rivers_of(accumulated: Accumulated, limits: SnapOptions) -> Rivers:
    scales = float(AREA_PER_KM2), float(limits.distance), float(limits.error)
    return Rivers(accumulated.codes, accumulated.totals[0], *scales)


def list_hits(frame: Frame, rivers: Rivers, queries: Array, bounds: Array) -> Array:
    """List the pixels of a tile that fit each query, and cost it no more than its bound."""
    hits = np.empty(USUAL_HITS * queries.size, HIT)
    if (count := nearby.list_hits(frame, rivers, queries, bounds, hits)) > hits.size:
        nearby.list_hits(frame, rivers, queries, bounds, hits := np.empty(count, HIT))
    return hits[:count]


def lead_to(tiled: TiledGrid, ways: Product, queries: Array, owners: Array, starts: Array, goals: Array) -> Array:
    """Tell whether the directions in a product lead from each place to its goal, within the radius of its query."""
    grid = tiled.grid
    (rows, columns), (goal_rows, goal_columns) = np.divmod(starts, grid.width), np.divmod(goals, grid.width)
    followers = make_records(
        FOLLOWER, query=owners, row=rows, column=columns, goal_row=goal_rows, goal_column=goal_columns
    )
    moving = np.arange(followers.size)
    while moving.size:
        tiles = tiled.tiles.part_of(followers["row"][moving], followers["column"][moving])
        for tile, chosen in split_by(tiles, moving).items():
            if ways.has(tile):
                nearby.follow(frame_of(tiled, tile), ways.view(tile), queries, own := followers.take(chosen))
                followers.put(chosen, own)
            else:
                followers["state"][chosen] = nearby.LOST
        followers["column"] = grid.wrapped(followers["column"])
        is_on_grid = grid.whole.holds(followers["row"], followers["column"])
        moving = np.flatnonzero((followers["state"] == nearby.UNDER_WAY) & is_on_grid)
    return followers["state"] == nearby.ARRIVED
