"""Gather all the pixels around each gauge whose upstream area lies in a range, and sort them into rivers."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import PIXEL, Shuffle, make_records, stage
from hydroscale._engine.seams import link_places
from hydroscale._grid import AREA_PER_KM2
from hydroscale._hydrology.network import TILE_FLOW, accumulate_tile
from hydroscale._hydrology.points.search import PointSearch, frame_of, list_hits, queries_by_tile, rivers_of
from hydroscale._kernels.network import d8, forest
from hydroscale._kernels.network.nearby import MAIN_SHARE

BATCH = 256  # gauges in memory at once
CANDIDATE = np.dtype([("gauge", "i8"), ("place", "i8"), ("target", "i8"), ("area", "f8"), ("distance", "f8")])
CANDIDATES = Shuffle("pixels around gauges", CANDIDATE, by="batch")


class Found(NamedTuple):
    gauge: int
    pixels: Array  # sorted by place
    rivers: Array  # the same number for pixels of one river


Matches = dict[int, dict[str, Any]]  # the columns of each gauge
Matcher = Callable[[list[Found]], Iterable[tuple[int, dict[str, Any]]]]


@stage(tasks=queries_by_tile, reads=TILE_FLOW, writes=[CANDIDATES], time=20 * PIXEL, memory=48 * PIXEL)
def follow_rivers(search: PointSearch, tile: int, gauges: Array) -> None:
    rivers, padded = rivers_of(accumulate_tile(search, tile), search.limits), search.padded(tile)
    hits = list_hits(frame_of(search, tile), rivers, search.queries[gauges], np.full(gauges.size, np.inf))
    pixels = hits["pixel"]
    targets = pixels + d8.offsets(padded.shape[1])[rivers.codes.ravel()[pixels]]
    records = make_records(CANDIDATE, gauge=gauges[hits["query"]], distance=hits["distance"])
    records["place"], records["target"] = padded.places(pixels), padded.places(targets)
    records["area"] = rivers.totals.ravel()[pixels] / AREA_PER_KM2
    CANDIDATES.send(records["gauge"] // BATCH, records)


@stage(tasks=CANDIDATES.keys, reads=[CANDIDATES], on_client=True)
def match_cells(match: Matcher, batch: int) -> Matches:
    pixels = CANDIDATES.receive(batch)
    pixels = pixels.take(np.lexsort((pixels["place"], pixels["gauge"])))
    parts = np.split(pixels, np.flatnonzero(np.diff(pixels["gauge"])) + 1)
    return dict(match([Found(int(own["gauge"][0]), own, _number_rivers(own)) for own in parts]))


def _number_rivers(pixels: Array) -> Array:
    receivers, areas = link_places(pixels["place"].copy(), pixels["target"].copy()), pixels["area"]
    receivers = np.where(areas >= MAIN_SHARE * areas[receivers], receivers, np.arange(pixels.size))
    return forest.find_ends(receivers, forest.upstream_first(receivers))
