"""Read a user's corrections: sinks to keep, sinks to drain and channels to force."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from hydroscale._base import Array, InputError
from hydroscale._grid import Grid, Window
from hydroscale._kernels.network import d8, forest

if TYPE_CHECKING:
    from hydroscale._io.tables.vectors import Vectors

COLUMN = "action"
KEEP, DRAIN, CHANNEL = "keep", "drain", "channel"


@dataclass(frozen=True)
class Edits:
    """The places of the sinks to keep and to drain, and the links of the channels."""

    name: str = ""
    keep: list[int] = field(default_factory=list)
    drain: list[int] = field(default_factory=list)
    links: dict[int, tuple[int, int]] = field(default_factory=dict)  # the code and the place that it leads to

    @property
    def points(self) -> Array:
        return np.array(self.keep + self.drain, np.int64)

    def link_channels(self) -> tuple[Array, Array]:
        """Give the sorted places of the channels, and their receivers."""
        places = np.array(sorted({*self.links, *(target for _, target in self.links.values())}), np.int64)
        targets = [self.links.get(place, (d8.SINK, place))[1] for place in places.tolist()]
        return places, np.searchsorted(places, np.array(targets, np.int64))


def read_edits(vectors: Vectors, grid: Grid) -> Edits:
    """Place edits on a grid. Those that lie off it are left out, so that one file serves any box."""
    import shapely  # noqa: PLC0415 (slow to load)

    edits, number = Edits(vectors.name), 0
    for features in vectors.read(grid, [COLUMN], is_near_only=False):
        if COLUMN not in features.tags and features.geometries.size:
            raise InputError(f"{vectors.name} has no column '{COLUMN}'. Add it, with {KEEP}, {DRAIN} or {CHANNEL}.")
        for geometry, action in zip(features.geometries, features.tags.get(COLUMN, []), strict=True):
            number += 1
            kind = getattr(geometry, "geom_type", "empty geometry").removeprefix("Multi")
            if (kind, action) not in (("Point", KEEP), ("Point", DRAIN), ("LineString", CHANNEL)):
                raise InputError(
                    f"Feature {number} of {vectors.name} is a {kind} with the {COLUMN} '{action}'. "
                    f"Give points with {KEEP} or {DRAIN}, and lines with {CHANNEL}."
                )
            for part in shapely.get_parts(geometry):
                rows, columns = grid.pixels_holding(*shapely.get_coordinates(part).T)
                if action == CHANNEL:
                    _link_line(edits.links, grid, rows, columns)
                else:
                    places = (rows * grid.width + columns)[grid.whole.holds(rows, columns)]
                    (edits.keep if action == KEEP else edits.drain).extend(places.tolist())
    places, receivers = edits.link_channels()
    if (on_loop := np.setdiff1d(np.arange(places.size), forest.upstream_first(receivers))).size:
        place = grid.describe_at(*divmod(int(places[on_loop[0]]), grid.width))
        raise InputError(
            f"The channels in {vectors.name} form a loop through {place}. Draw each from upstream to downstream."
        )
    return edits


def _link_line(links: dict[int, tuple[int, int]], grid: Grid, rows: Array, columns: Array) -> None:
    for start, stop in pairwise(np.stack([rows, columns], axis=1)):
        shift = stop - start
        if grid.period:
            shift[1] = (shift[1] + grid.period // 2) % grid.period - grid.period // 2
        steps = int(np.abs(shift).max())
        if steps == 0 or Window.around(*np.stack([start, stop], axis=1)).overlap(grid.whole).is_empty:
            continue
        path = start + (2 * np.outer(np.arange(steps + 1), shift) + steps) // (2 * steps)
        codes = d8.DIRECTION[tuple(np.diff(path, axis=0).T + 1)]
        path[:, 1] = grid.wrapped(path[:, 1])
        places, is_on_grid = (path @ [grid.width, 1]).tolist(), grid.whole.holds(*path.T)
        for step in np.flatnonzero(is_on_grid[:-1] & is_on_grid[1:]):
            links[places[step]] = int(codes[step]), places[step + 1]
