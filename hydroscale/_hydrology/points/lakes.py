"""Find the outlet of each lake: that of its pixels through which most of them drain.

Water may leave a polygon and come back, even from a tile far away. So each tile keeps the pixels at which water leaves
a lake or the tile, and links each to the next. One task joins those links, and counts each lake's pixels along them.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import PIXEL, RIM, ClientOnly, Product, Shuffle, Step, best_of_each, make_records, stage
from hydroscale._engine.seams import Tile, link_places
from hydroscale._grid import PaddedTile
from hydroscale._hydrology.network import CODES, FLOW, TILE_FLOW, InflowDrainage, accumulate_tile, load_tile
from hydroscale._kernels.network import accumulation, d8, forest
from hydroscale._kernels.upscaling.overlaps import number_upstream
from .boxes import count_up, tiles_under

BATCH = 4096  # lakes that are cut at once
LAKE_MEMORY = 80 * PIXEL  # of a tile that is all lake
# Pixels of one lake along a row, of each of which it covers `share`.
RUN = np.dtype([("lake", "i4"), ("row", "i4"), ("start", "i4"), ("stop", "i4"), ("share", "f4")])
# A pixel at which water leaves a lake or a tile's part of it, with the lake's pixels that lead straight there.
OUTFLOW = np.dtype([("lake", "i8"), ("place", "i8"), ("area", "i8"), ("pixels", "i8")])
LINK = np.dtype([("place", "i8"), ("target", "i8")])
OUTLET = np.dtype([("lake", "i8"), ("place", "i8"), ("area", "i8"), ("share", "f8")])  # of the lake that drains there
RUNS = Shuffle("runs of lakes", RUN, by="tile")
OUTFLOWS, LINKS = Product("outflows", OUTFLOW, by="tile"), Product("links of outflows", LINK, by="tile", size=RIM)
OUTLETS = Product("outlets of lakes", OUTLET, by="run")


@dataclass(frozen=True)
class LakeSearch(InflowDrainage):
    shapes: ClientOnly[Array]  # the outline of each point, or None


class LakePixels(NamedTuple):
    """The land under lakes in a padded tile, sorted by lake and pixel. Where lakes overlap, each has the pixel."""

    lakes: Array
    pixels: Array
    shares: Array


def _batches(search: LakeSearch) -> dict[int, tuple[Array]]:
    lakes = np.flatnonzero(search.shapes.value != None)  # noqa: E711 (for each element)
    return {start: (lakes[start : start + BATCH],) for start in range(0, lakes.size, BATCH)}


@stage(tasks=_batches, writes=[RUNS], on_client=True)
def cut_lakes(search: LakeSearch, _: int, lakes: Array) -> None:
    """Send each tile the runs of pixels that lie in it."""
    from .polygons import cut_runs  # noqa: PLC0415 (shapely is slow to load)

    owners, rows, starts, stops, shares = cut_runs(search.shapes.value[lakes], search.grid)
    runs, tiles, shifts = tiles_under(search, rows, rows + 1, starts, stops)
    cuts, columns = search.tiles.column_cuts, tiles % search.tiles.shape[1]
    ends = {
        "start": (starts[runs] + shifts).clip(cuts[columns]),
        "stop": (stops[runs] + shifts).clip(max=cuts[columns + 1]),
    }
    RUNS.send(tiles, make_records(RUN, lake=lakes[owners[runs]], row=rows[runs], share=shares[runs], **ends))


def lake_pixels(padded: PaddedTile, tile: int, codes: Array) -> LakePixels:
    runs = RUNS.receive(tile)
    runs = runs.take(np.lexsort((runs["start"], runs["row"], runs["lake"])))
    owners, pixels = count_up(runs["stop"] - runs["start"])
    pixels += padded.pixels(runs["row"].astype(np.int64) * padded.grid.width + runs["start"])[owners]
    is_land = codes.ravel()[pixels] < d8.NODATA
    return LakePixels(runs["lake"][owners[is_land]], pixels[is_land], runs["share"][owners[is_land]])


@stage(
    tasks=lambda _: [] if RUNS.is_empty else CODES.keys(),
    reads=[RUNS, *TILE_FLOW],
    writes=[OUTFLOWS, LINKS],
    time=25 * PIXEL,
    memory=LAKE_MEMORY,
)
def survey_lakes(search: LakeSearch, number: int) -> None:
    tile, outflows = load_tile(search, number), np.empty(0, OUTFLOW)
    if RUNS.has(number):
        outflows = _find_outflows(tile)
        outflows["area"] = accumulate_tile(search, number).totals[0].ravel()[tile.nodes_at(outflows["place"])]
        OUTFLOWS.write(number, outflows)
    LINKS.write(number, _link_outflows(tile, np.unique(tile.nodes_at(outflows["place"]))))


def _find_outflows(tile: Tile) -> Array:
    lakes, pixels, _ = lake_pixels(tile.padded, tile.number, tile.codes)
    keys = lakes.astype(np.int64) * tile.codes.size + pixels
    receivers = link_places(keys, keys + (tile.targets(pixels) - pixels))
    counts = np.bincount(forest.find_ends(receivers, forest.upstream_first(receivers)))
    ends = np.flatnonzero(counts)
    return make_records(OUTFLOW, lake=lakes[ends], place=tile.padded.places(pixels[ends]), pixels=counts[ends])


def _link_outflows(tile: Tile, outflows: Array) -> Array:
    """Link the outflows, and the pixels where water enters or leaves the tile, each to the next such pixel."""
    crossings, known = tile.crossings(), np.zeros(tile.codes.size, np.int32)
    known[outflows] = outflows
    inner = np.setdiff1d(np.append(outflows, tile.nodes_at(FLOW.arrivals(tile.number)[0]["target"])), tile.leavers)
    inner = inner[tile.codes.ravel()[inner] < d8.MOUTH]
    following = accumulation.find_departures(tile.codes, tile.targets(inner), known)
    inner, following = (tile.padded.places(own[following >= 0]) for own in (inner, following))
    return make_records(
        LINK, place=np.append(inner, crossings["place"]), target=np.append(following, crossings["target"])
    )


@stage(reads=[OUTFLOWS, LINKS], writes=[OUTLETS], memory=100 * RIM)
def choose_outlets(_: LakeSearch) -> None:
    outflows, links = OUTFLOWS.read_all(), LINKS.read_all()
    places = np.unique(np.append(links["place"], outflows["place"]))
    targets = places.copy()
    targets[places.searchsorted(links["place"])] = links["target"]
    first, stop = number_upstream(link_places(places, targets))
    # Sorted by lake and then by those numbers, all of a lake's outflows that drain through one follow it in a row.
    nodes = places.searchsorted(outflows["place"])
    order = np.argsort(keys := outflows["lake"] * places.size + first[nodes])
    outflows, keys, sizes = outflows.take(order), keys[order], (stop - first)[nodes[order]]
    before = np.append(0, np.cumsum(outflows["pixels"]))
    drained = before[keys.searchsorted(keys + sizes)] - before[:-1]
    ranks = np.argsort(np.lexsort((-outflows["place"], outflows["area"])))
    best = best_of_each(outflows["lake"], drained, ranks)
    lakes = outflows["lake"][best]
    shares = drained[best] / np.bincount(outflows["lake"], outflows["pixels"])[lakes]
    chosen = {field: outflows[field][best] for field in ("lake", "place", "area")}
    OUTLETS.write(0, make_records(OUTLET, **chosen, share=shares))


@stage(reads=[OUTLETS], on_client=True)
def collect_outlets(_: LakeSearch) -> Array:
    return OUTLETS.read()


DRAINING_LAKES: list[Step[Any]] = [cut_lakes, survey_lakes, choose_outlets, collect_outlets]
