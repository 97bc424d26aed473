"""Gather the pixels around each gauge whose upstream area lies in a range, and sort them into rivers."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import PIXEL, Shuffle, Stage, join_records, make_records
from hydroscale._engine.seams import link_places
from hydroscale._grid import AREA_PER_KM2, LENGTH_PER_M, Grid, Window, rows_of, step_lengths
from hydroscale._hydrology.network import CODES, TILE_FLOW, InflowDrainage, accumulate_tile
from hydroscale._kernels.network import d8, forest

BATCH = 256  # gauges in memory at once
MAIN_SHARE = 2 / 3  # a river goes on below a confluence if it brings this much of the area
# `across` and `along` are the sides of a pixel there, in metres.
QUERY = np.dtype([(name, "f8") for name in ("x", "y", "radius", "least", "most", "across", "along")])
CANDIDATE = np.dtype([("gauge", "i8"), ("place", "i8"), ("target", "i8"), ("area", "f8"), ("distance", "f8")])


class Found(NamedTuple):
    gauge: int
    pixels: Array  # sorted by place
    rivers: Array  # the same number for pixels of one river


Matches = dict[int, dict[str, Any]]  # the columns of each gauge
Matcher = Callable[[list[Found]], Iterable[tuple[int, dict[str, Any]]]]


@dataclass(frozen=True)
class GaugeSearch(InflowDrainage):
    queries: Array  # one for each gauge. One whose range is NaN is passed over


def make_queries(grid: Grid, x: Array, y: Array, radius: Array | float, least: Array, most: Array) -> Array:
    sides = step_lengths(grid)[grid.pixels_holding(x, y)[0].clip(0, grid.height - 1)].clip(1) / LENGTH_PER_M
    return make_records(QUERY, x=x, y=y, radius=radius, least=least, most=most, across=sides[:, 0], along=sides[:, 2])


def search_stages(name: str, matching: str) -> tuple[Stage[GaugeSearch, None], Stage[Matcher, Matches]]:
    """Declare a stage that gathers the pixels, and one in which the client matches each batch of gauges to them."""
    found = Shuffle(f"pixels to {name}", CANDIDATE, by="batch")
    search, match = partial(_search_tile, found=found), partial(_match_batch, found=found)
    return (
        Stage(name, search, tasks=_gauges_by_tile, reads=TILE_FLOW, writes=[found], time=20 * PIXEL, memory=48 * PIXEL),
        Stage(matching, match, tasks=found.keys, reads=[found], on_client=True),
    )


def _gauges_by_tile(search: GaugeSearch) -> dict[int, tuple[list[int]]]:
    grid, queries, by_tile = search.grid, search.queries, defaultdict[int, list[int]](list)
    for gauge in np.flatnonzero(queries["least"] <= queries["most"]).tolist():
        for tile in filter(CODES.has, search.tiles.touching(_box(grid, queries[gauge]), grid.period)):
            by_tile[tile].append(gauge)
    return {tile: (gauges,) for tile, gauges in by_tile.items()}


def _match_batch(match: Matcher, batch: int, found: Shuffle) -> Matches:
    pixels = found.receive(batch)
    pixels = pixels.take(np.lexsort((pixels["place"], pixels["gauge"])))
    parts = np.split(pixels, np.flatnonzero(np.diff(pixels["gauge"])) + 1)
    return dict(match([Found(int(own["gauge"][0]), own, _number_rivers(own)) for own in parts]))


def _box(grid: Grid, query: Array) -> Window:
    row, column = (int(index) for index in grid.pixels_holding(query["x"], query["y"]))
    rows, columns = (int(query["radius"] / query[side]) + 1 for side in ("along", "across"))
    columns = min(columns, grid.width)
    return Window(row - rows, row + rows + 1, column - columns, column + columns + 1)


def _search_tile(search: GaugeSearch, tile: int, gauges: list[int], found: Shuffle) -> None:
    accumulated, padded = accumulate_tile(search, tile), search.padded(tile)
    grid, around, areas = padded.grid, padded.window.grown(1), accumulated.totals[0] / AREA_PER_KM2
    areas[accumulated.codes >= d8.NODATA] = np.nan
    x, y = grid.x(np.arange(around.left, around.right)), rows_of(grid.y(np.arange(grid.height)), around)
    parts = []
    for gauge in gauges:
        query = search.queries[gauge]
        east = (x - query["x"] + 180) % 360 - 180 if grid.is_geographic else x - query["x"]
        east = east / float(grid.x_step) * query["across"]
        north = (y - query["y"]) / float(grid.y_step) * query["along"]
        rows, columns = (np.flatnonzero(abs(metres) <= query["radius"]) for metres in (north, east))
        near = areas[np.ix_(rows, columns)]
        down, right = np.nonzero((near >= query["least"]) & (near <= query["most"]))
        distances, pixels = np.hypot(north[rows[down]], east[columns[right]]), rows[down] * x.size + columns[right]
        targets = pixels + d8.offsets(x.size)[accumulated.codes.ravel()[pixels]]
        links = {"place": padded.places(pixels), "target": padded.places(targets)}
        records = make_records(CANDIDATE, **links, gauge=gauge, area=near[down, right], distance=distances)
        parts.append(records[distances <= query["radius"]])
    records = join_records(parts, CANDIDATE)
    found.send(records["gauge"] // BATCH, records)


def _number_rivers(pixels: Array) -> Array:
    receivers, areas = link_places(pixels["place"].copy(), pixels["target"].copy()), pixels["area"]
    receivers = np.where(areas >= MAIN_SHARE * areas[receivers], receivers, np.arange(pixels.size))
    return forest.find_ends(receivers, forest.upstream_first(receivers))
