"""Find the dams that lie on the outlets of lakes."""

from dataclasses import dataclass

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import best_of_each, stage
from hydroscale._grid import TiledGrid
from hydroscale._hydrology.network import CODES
from .boxes import count_up
from .search import lead_to, make_queries

# A dam is joined if the river links it with an outlet within this many metres, and their areas differ by this share
# at most. On a coarse map those would be less than a pixel or two, so that many are allowed in any case.
DISTANCE, SHARE, PIXELS = 2000.0, 0.05, 2
PLACED = np.dtype([("point", "i8"), ("place", "i8"), ("area", "i8")])


@dataclass(frozen=True)
class DamsAndLakes(TiledGrid):
    dams: Array
    outlets: Array


@stage(reads=[CODES])
def join_dams(given: DamsAndLakes) -> list[list[int]]:
    """List the joined dams, and their lakes. Of several that could be joined, those nearest in area are."""
    grid = given.grid
    rows, columns = np.divmod(given.dams["place"], grid.width)
    queries = make_queries(grid, grid.x(columns), grid.y(rows))
    queries["radius"] = np.maximum(DISTANCE, PIXELS * np.hypot(queries["across"], queries["along"]))
    owners, outlets = _outlets_near(given, queries)
    dams, allowed = given.dams[owners], PIXELS * given.pixel_areas[rows[owners]]
    gaps = abs(dams["area"] - outlets["area"])
    alike = np.flatnonzero(gaps <= np.maximum(SHARE * outlets["area"], 1.01 * allowed))
    ends = np.stack([dams["place"][alike], outlets["place"][alike]])
    upper, lower = np.where(dams["area"][alike] < outlets["area"][alike], ends, ends[::-1])
    pairs = alike[lead_to(given, CODES, queries, owners[alike], upper, lower)]
    for own, other in ((dams, outlets), (outlets, dams)):
        pairs = pairs[best_of_each(own["point"][pairs], -gaps[pairs], -other["point"][pairs])]
    return [dams["point"][pairs].tolist(), outlets["point"][pairs].tolist()]


def _outlets_near(given: DamsAndLakes, queries: Array) -> tuple[Array, Array]:
    """Pair the index of each dam with the outlets within its radius, row by row."""
    grid, outlets = given.grid, given.outlets[np.argsort(given.outlets["place"])]
    reach = (queries["radius"] / queries["along"]).astype(np.int64)
    dams, down = count_up(2 * reach + 1)
    own, down = queries[dams], down - reach[dams]
    half = (np.sqrt((own["radius"] ** 2 - (down * own["along"]) ** 2).clip(0)) / own["across"]).astype(np.int64)
    shifts = np.array([[-grid.period], [0], [grid.period]] if grid.period else [[0]])
    first, stop = (
        outlets["place"].searchsorted((own["row"] + down) * grid.width + (column + shifts).clip(0, grid.width)).ravel()
        for column in (own["column"] - half, own["column"] + half + 1)
    )
    spans, counted = count_up(stop - first)
    return np.tile(dams, len(shifts))[spans], outlets[first[spans] + counted]
