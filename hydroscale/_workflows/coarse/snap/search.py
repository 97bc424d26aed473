"""Gather the pixels around each gauge whose upstream area lies in a range, and sort them into rivers."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.joining import link_places
from hydroscale._engine.old_drainage import Drainage, accumulate_tile
from hydroscale._engine.scratch import Slips, deliver, join, make_records
from hydroscale._grid.geodesy import AREA_PER_KM2, LENGTH_PER_M, step_lengths
from hydroscale._grid.grid import Grid
from hydroscale._grid.padded import rows_of
from hydroscale._grid.windows import Window
from hydroscale._kernels.network import d8, forest

BATCH = 256  # gauges in memory at once
MAIN_SHARE = 2 / 3  # a river goes on below a confluence if it brings this much of the area
# `across` and `along` are the sides of a pixel there, in metres.
QUERY = np.dtype([(name, "f8") for name in ("x", "y", "radius", "least", "most", "across", "along")])
PIXEL = np.dtype([("gauge", "i8"), ("place", "i8"), ("target", "i8"), ("area", "f8"), ("distance", "f8")])


class Found(NamedTuple):
    gauge: int
    pixels: Array  # sorted by place
    rivers: Array  # the same number for pixels of one river


@dataclass(frozen=True)
class _Plan:
    drainage: Drainage
    topic: str
    queries: Array


def make_queries(grid: Grid, x: Array, y: Array, radius: Array | float, least: Array, most: Array) -> Array:
    sides = step_lengths(grid)[grid.pixels_holding(x, y)[0].clip(0, grid.height - 1)].clip(1) / LENGTH_PER_M
    return make_records(QUERY, x=x, y=y, radius=radius, least=least, most=most, across=sides[:, 0], along=sides[:, 2])


def search(job: Job, stage: str, drainage: Drainage, land: list[int], queries: Array) -> Iterator[list[Found]]:
    """Batches of the gauges that have any such pixel. One whose range is NaN is passed over."""
    grid, by_tile, has_land = drainage.directions.grid, defaultdict(list), set(land)
    for gauge in np.flatnonzero(queries["least"] <= queries["most"]).tolist():
        for tile in has_land.intersection(drainage.tiles.touching(_box(grid, queries[gauge]), grid.period)):
            by_tile[tile].append(gauge)
    tasks = {tile: (gauges,) for tile, gauges in sorted(by_tile.items())}
    mail = deliver(job.run(stage, _search_tile, _Plan(drainage, stage, queries), tasks))
    for batch in sorted(mail):
        pixels = drainage.scratch.receive(stage, mail[batch], PIXEL)
        pixels = pixels.take(np.lexsort((pixels["place"], pixels["gauge"])))
        parts = np.split(pixels, np.flatnonzero(np.diff(pixels["gauge"])) + 1)
        yield [Found(int(own["gauge"][0]), own, _number_rivers(own)) for own in parts]


def _box(grid: Grid, query: Array) -> Window:
    row, column = (int(index) for index in grid.pixels_holding(query["x"], query["y"]))
    rows, columns = (int(query["radius"] / query[side]) + 1 for side in ("along", "across"))
    columns = min(columns, grid.width)
    return Window(row - rows, row + rows + 1, column - columns, column + columns + 1)


def _search_tile(plan: _Plan, tile: int, gauges: list[int]) -> Slips:
    accumulated, padded = accumulate_tile(plan.drainage, tile), plan.drainage.padded(tile)
    grid, around, areas = padded.grid, padded.window.grown(1), accumulated.totals[0] / AREA_PER_KM2
    areas[accumulated.codes >= d8.NODATA] = np.nan
    x, y = grid.x(np.arange(around.left, around.right)), rows_of(grid.y(np.arange(grid.height)), around)
    found = []
    for gauge in gauges:
        query = plan.queries[gauge]
        east = (x - query["x"] + 180) % 360 - 180 if grid.is_geographic else x - query["x"]
        east, north = (
            east / float(grid.x_step) * query["across"],
            (y - query["y"]) / float(grid.y_step) * query["along"],
        )
        rows, columns = (np.flatnonzero(abs(metres) <= query["radius"]) for metres in (north, east))
        near = areas[np.ix_(rows, columns)]
        down, right = np.nonzero((near >= query["least"]) & (near <= query["most"]))
        distances, pixels = np.hypot(north[rows[down]], east[columns[right]]), rows[down] * x.size + columns[right]
        targets = pixels + d8.offsets(x.size)[accumulated.codes.ravel()[pixels]]
        links = {"place": padded.places(pixels), "target": padded.places(targets)}
        records = make_records(PIXEL, **links, gauge=gauge, area=near[down, right], distance=distances)
        found.append(records[distances <= query["radius"]])
    records = join(found, PIXEL)
    return plan.drainage.scratch.send(plan.topic, tile, records["gauge"] // BATCH, records)


def _number_rivers(pixels: Array) -> Array:
    receivers, areas = link_places(pixels["place"].copy(), pixels["target"].copy()), pixels["area"]
    receivers = np.where(areas >= MAIN_SHARE * areas[receivers], receivers, np.arange(pixels.size))
    return forest.find_ends(receivers, forest.upstream_first(receivers))
