"""Choose the pixel of each point: the cheapest by distance and area, unless another river fits about as well.

A tile offers a point only its own cheapest pixel and those that could cast doubt on that. No others can matter,
since the best of all tiles is at least as cheap. Nor can one that has a cheaper neighbour along its river.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from hydroscale._base import Array
from hydroscale._engine.runtime import PIXEL, Product, Run, Shuffle, Step, join_records, make_records, stage
from hydroscale._grid import AREA_PER_KM2, Grid
from hydroscale._hydrology.network import CODES, TILE_FLOW, InflowDrainage, accumulate_tile
from hydroscale._kernels.network import d8, nearby
from hydroscale._kernels.network.nearby import HIT, Frame, Rivers
from hydroscale._kernels.upscaling.block import NONE
from .search import (
    PointSearch,
    SnapOptions,
    frame_of,
    lead_to,
    list_hits,
    make_queries,
    queries_by_tile,
    rivers_of,
    split_by,
)

DETOUR = 2  # a river is followed this many times as far as a match may lie, since it may bend away and return
# Another river casts doubt if its cost is under twice the best plus the least margin, and within the most of it.
LEAST_MARGIN, MOST_MARGIN = 0.01, 0.1
STRIP = 64  # rows along which points are taken in turn, so that their pixels are still in the cache
BATCH = 4096  # points whose hits are in memory at once
OFFER = np.dtype([("point", "i8"), ("place", "i8"), ("area", "i8"), ("distance", "f8"), ("cost", "f8")])
# The cheapest pixel, and the cheapest on another river that casts doubt on it. An area of 0 stands for none.
CHOICE = np.dtype(
    [(name, "i8") for name in ("point", "place", "area", "rival_area", "is_on_land")]
    + [("distance", "f8"), ("rival_distance", "f8")]
)
OFFERS = Shuffle("offers of pixels", OFFER, by="tile")
UPSTREAM = Product("rivers upstream", np.uint8, by="tile", size=PIXEL)
CHOICES = Product("choices of pixels", CHOICE, by="tile")


def _doubt_below(costs: Array) -> Array:
    return costs + np.minimum(costs + LEAST_MARGIN, MOST_MARGIN)


def _home_tiles(search: PointSearch, points: Array) -> Array:
    rows, columns = (search.queries[name][points] for name in ("row", "column"))
    return search.tiles.part_of(rows.clip(0, search.grid.height - 1), columns.clip(0, search.grid.width - 1))


@stage(tasks=queries_by_tile, reads=TILE_FLOW, writes=[OFFERS, UPSTREAM], time=25 * PIXEL, memory=24 * PIXEL)
def find_rivers(search: PointSearch, tile: int, points: Array) -> None:
    points = points[np.lexsort((search.queries["column"][points], search.queries["row"][points] // STRIP))]
    accumulated, frame = accumulate_tile(search, tile), frame_of(search, tile)
    rivers = rivers_of(accumulated, search.limits)
    rivers.codes.ravel()[accumulated.donors] = accumulated.donor_codes
    UPSTREAM.write(tile, ways := nearby.mark_rivers_upstream(rivers.codes, rivers.totals, rivers.per_km2))
    batches = np.split(points, range(BATCH, points.size, BATCH))
    hits = join_records((_offer(search, frame, rivers, ways, batch) for batch in batches), HIT)
    offers = make_records(OFFER, point=hits["query"], distance=hits["distance"], cost=hits["cost"])
    offers["place"], offers["area"] = search.padded(tile).places(hits["pixel"]), rivers.totals.ravel()[hits["pixel"]]
    OFFERS.send(_home_tiles(search, offers["point"]), offers)


def _offer(search: PointSearch, frame: Frame, rivers: Rivers, ways: Array, points: Array) -> Array:
    queries = search.queries.take(points)
    queries["radius"] = search.limits.distance
    costs = nearby.find_least_costs(frame, rivers, queries, np.empty(0, HIT))
    has_any = np.isfinite(costs)
    hits = list_hits(frame, rivers, queries[has_any], _doubt_below(costs[has_any]))
    hits["query"] = points[has_any][hits["query"]]
    return hits[nearby.find_dips(ways, hits)]


def _points_by_home(search: PointSearch) -> dict[int, tuple[Array]]:
    points = np.flatnonzero(np.isfinite(search.queries["least"]))
    homes = split_by(_home_tiles(search, points), points)
    return {tile: (own,) for tile, own in homes.items() if CODES.has(tile) or OFFERS.has(tile)}


@stage(tasks=_points_by_home, reads=[OFFERS, UPSTREAM, CODES], writes=[CHOICES], time=3 * PIXEL)
def choose_pixels(search: PointSearch, tile: int, points: Array) -> None:
    offers = OFFERS.receive(tile)
    offers = offers.take(np.lexsort((offers["place"], offers["cost"], offers["point"])))
    is_best = np.diff(offers["point"], prepend=NONE) != 0
    best = offers.take(np.flatnonzero(is_best)[is_best.cumsum() - 1])
    close = np.flatnonzero(~is_best & (offers["cost"] < _doubt_below(best["cost"])))
    pairs = np.stack([offers["place"][close], best["place"][close]])
    lower, upper = np.where(offers["area"][close] > best["area"][close], pairs, pairs[::-1])
    rivals = offers.take(close[~lead_to(search, UPSTREAM, search.queries, offers["point"][close], lower, upper)])
    rivals = rivals[np.diff(rivals["point"], prepend=NONE) != 0]

    choices, best = make_records(CHOICE, point=points, is_on_land=_are_on_land(search, tile, points)), offers[is_best]
    for field in ("place", "area", "distance"):
        choices[field][points.searchsorted(best["point"])] = best[field]
    for field in ("area", "distance"):
        choices[f"rival_{field}"][points.searchsorted(rivals["point"])] = rivals[field]
    CHOICES.write(tile, choices)


def _are_on_land(search: PointSearch, tile: int, points: Array) -> Array:
    rows, columns, window = search.queries["row"][points], search.queries["column"][points], search.tiles.window(tile)
    is_land = window.holds(rows, columns) & CODES.has(tile)
    if is_land.any():
        is_land[is_land] = (
            CODES.view(tile)[rows[is_land] - window.top + 1, columns[is_land] - window.left + 1] < d8.NODATA
        )
    return is_land


@stage(reads=[CHOICES], on_client=True)
def collect_pixels(search: PointSearch) -> Array:
    choices, found = np.zeros(search.queries.size, CHOICE), CHOICES.read_all()
    choices[found["point"]] = found
    return choices


SNAPPING: list[Step[PointSearch]] = [find_rivers, choose_pixels, collect_pixels]


def search_for(drainage: InflowDrainage, points: pd.DataFrame, limits: SnapOptions) -> PointSearch:
    """Describe the search for points that have an `x`, a `y` and an `area`, any of which may be NaN."""
    x, y, areas = points[["x", "y", "area"]].to_numpy(float).T
    least, most = limits.range_of(areas)
    least = np.where(np.isfinite(x + y), np.nan_to_num(least, nan=limits.area), np.nan)
    most, radius = np.nan_to_num(most, nan=np.inf), DETOUR * limits.distance
    queries = make_queries(drainage.grid, x, y, radius=radius, least=least, most=most, area=areas)
    return PointSearch(drainage.grid, drainage.tiles, drainage.directions, drainage.uparea, limits, queries)


def snap_points(run: Run, search: PointSearch) -> pd.DataFrame:
    """Give each point the `place`, exact `total` area and `distance` of its pixel, or the place NONE and a `reason`."""
    run.execute(SNAPPING, search)
    choices, limits = collect_pixels.result(), search.limits
    is_doubtful, is_lost = (choices["rival_area"] > 0) & ~_are_exact(search, choices), choices["area"] == 0
    reasons = np.full(choices.size, "", object)
    reasons[is_doubtful] = list(_describe_doubts(choices[is_doubtful]))
    reasons[is_lost] = [
        f"no river of {f'{least:.4g} to {most:.4g} km2' if area > 0 else f'{limits.area:g} km2 or more'} "
        f"within {limits.distance:g} m"
        for least, most, area in search.queries[["least", "most", "area"]][is_lost].tolist()
    ]
    reasons[np.isnan(search.queries["x"])] = "no coordinates"
    is_placed = ~is_doubtful & ~is_lost
    found = {"place": np.where(is_placed, choices["place"], NONE), "total": choices["area"] * is_placed}
    found |= {"distance": np.where(is_placed, choices["distance"], np.nan), "is_on_land": choices["is_on_land"] > 0}
    return pd.DataFrame(found | {"reason": pd.Series(reasons, dtype=object)})


def _are_exact(search: PointSearch, choices: Array) -> Array:
    """Tell which points lie in their pixel and have its area to half a pixel, so that no other could fit better."""
    queries, (rows, columns) = search.queries, np.divmod(choices["place"], search.grid.width)
    has_area = abs(choices["area"] - queries["area"] * AREA_PER_KM2) <= search.pixel_areas[rows] / 2
    return has_area & (rows == queries["row"]) & (columns == queries["column"])


def _describe_doubts(choices: Array) -> Iterable[str]:
    for area, distance, other, further in choices[["area", "distance", "rival_area", "rival_distance"]].tolist():
        yield (
            f"two rivers fit about as well: {area / AREA_PER_KM2:.4g} km2 at {distance:.0f} m "
            f"and {other / AREA_PER_KM2:.4g} km2 at {further:.0f} m"
        )


def describe_pixels(grid: Grid, found: pd.DataFrame) -> dict[str, Any]:
    """Give the columns `fine_x`, `fine_y` and `fine_uparea` of some places and totals."""
    places = found["place"].to_numpy()
    rows, columns = np.divmod(places, grid.width)
    values = {"fine_x": grid.x(columns), "fine_y": grid.y(rows), "fine_uparea": found["total"] / AREA_PER_KM2}
    return {name: np.where(places == NONE, np.nan, own) for name, own in values.items()}
