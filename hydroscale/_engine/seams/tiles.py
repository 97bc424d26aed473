"""The seam pass over the tiles of a map of D8 directions, with the products and the stitching stage that it needs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hydroscale._base import Array
from hydroscale._engine.runtime import RIM, Product, Shuffle, Stage, make_records
from hydroscale._grid import PaddedTile, TiledGrid
from hydroscale._kernels.network import accumulation, d8, forest
from .graph import CROSSING, ENTRY, CrossingGraph
from .rules import UPSTREAM_SUM, Rule

CROSSINGS_PER_RIM = 0.4


@dataclass
class Tile:
    """The network in one tile. Its codes and its maps of values have a ring of one pixel around them."""

    tiled: TiledGrid
    number: int
    codes: Array

    @cached_property
    def padded(self) -> PaddedTile:
        return self.tiled.padded(self.number)

    @cached_property
    def order(self) -> Array:
        """Its land, each pixel after its donors. Pixels on loops are left out."""
        return accumulation.land_in_order(self.codes)

    @cached_property
    def receivers(self) -> Array:
        return d8.link_pixels(self.codes)

    @cached_property
    def rim(self) -> Array:
        return self.padded.land_rim(self.codes)

    @cached_property
    def leavers(self) -> Array:
        return self.rim[~self.padded.holds(self.targets(self.rim))]

    def targets(self, pixels: Array) -> Array:
        """Find the pixel that each drains to, which may lie in the ring."""
        return pixels + d8.offsets(self.codes.shape[1])[self.codes.ravel()[pixels]]

    def crossings(self) -> Array:
        grid, places, directions = self.tiled.grid, self.padded.places(self.leavers), self.codes.ravel()[self.leavers]
        rows, columns = np.divmod(places, grid.width)
        rows, columns = rows + d8.ROW_STEP[directions], grid.wrapped(columns + d8.COLUMN_STEP[directions])
        targets = np.where(grid.whole.holds(rows, columns), rows * grid.width + columns, -1)
        return make_records(CROSSING, place=places, target=targets, direction=directions)

    def entries(self) -> Array:
        lasts = accumulation.find_departures(self.codes, self.rim, np.zeros(self.codes.size, np.int32))
        departures = np.where(lasts < 0, -1, self.leavers.searchsorted(lasts))
        return make_records(ENTRY, place=self.padded.places(self.rim), departure=departures)

    def nodes_at(self, places: Array) -> Array:
        return self.padded.pixels(places)

    def carry(self, rule: Rule, values: Array) -> None:
        if rule == UPSTREAM_SUM:  # the commonest pass follows the codes, which spares it an array of receivers
            accumulation.accumulate(self.codes, self.order, values.reshape(self.codes.shape))
        else:
            rule.kernel(self.receivers, self.order, values)

    def carry_to_entries(self, rule: Rule, values: Array) -> Array:
        pixels, receivers, order = self._paths_from_rim
        rule.kernel(receivers, order, on_paths := values[pixels])
        return on_paths[pixels.searchsorted(self.rim)]

    @cached_property
    def _paths_from_rim(self) -> tuple[Array, Array, Array]:
        pixels = np.flatnonzero(forest.mark_paths(self.receivers, self.rim))
        receivers = pixels.searchsorted(self.receivers[pixels])
        return pixels, receivers, forest.upstream_first(receivers)


class Seams:
    """The products in which tiles show their crossings and their entries."""

    def __init__(self, name: str) -> None:
        self.crossings = Product(f"{name} crossings", CROSSING, by="tile", size=CROSSINGS_PER_RIM * RIM)
        self.entries = Product(f"{name} entries", ENTRY, by="tile", size=RIM)
        self.products = self.crossings, self.entries

    def survey(self, tile: Tile) -> None:
        self.crossings.write(tile.number, tile.crossings())
        self.entries.write(tile.number, tile.entries())

    def join(self, tiled: TiledGrid) -> tuple[Array, CrossingGraph]:
        """Read the crossings of all tiles, and link them."""
        crossings = self.crossings.read_all()
        targets = crossings["target"].copy()
        tiles = np.where(targets < 0, -1, tiled.tiles_of(targets))
        return crossings, CrossingGraph(self.crossings.counts(), targets, tiles, self.entries.read)


class SeamPass:
    """A rule, applied to one or more quantities on all tiles.

    A workflow calls `survey` in a stage that writes `surveyed`, lists the stage `stitch`, and calls `finish` in one
    that reads `stitched`. If the directions may have loops, `on_loop` is called with a place on one.
    """

    def __init__(
        self, name: str, rule: Rule, dtype: DTypeLike, on_loop: Callable[[Any, int], None] | None = None
    ) -> None:
        self._rule, self._seams, self._on_loop = rule, Seams(name), on_loop
        self._offers = Product(f"{name} offers", dtype, by="tile", size=RIM)
        self._arrivals = Shuffle(f"{name} arrivals", CROSSING, by="tile", size=CROSSINGS_PER_RIM * RIM)
        self._beyond = Shuffle(f"{name} beyond", dtype, by="tile", size=CROSSINGS_PER_RIM * RIM)
        self.stranded = Shuffle(f"{name} stranded", CROSSING, by="tile")  # crossings that lead to no land
        self.surveyed, self.stitched = (*self._seams.products, self._offers), (self._arrivals, self._beyond)
        writes = (*self.stitched, self.stranded)
        self.stitch = Stage[TiledGrid, None](
            f"stitch {name}", self._stitch, reads=self.surveyed, writes=writes, memory=50 * RIM
        )

    def survey(self, tile: Tile, quantities: Iterable[Array]) -> None:
        """Show a tile to the others. The maps of the quantities may be changed."""
        self._seams.survey(tile)
        offers = [self._rule.survey(tile, values.ravel()) for values in quantities]
        self._offers.write(tile.number, np.column_stack(offers) if offers else np.empty((0, 0)))

    def arrivals(self, tile: int) -> tuple[Array, Array]:
        """Give the crossings whose values a tile needs, and a row of those values for each."""
        crossings = self._arrivals.receive(tile)
        return crossings, self._beyond.receive(tile).reshape(crossings.size, -1 if crossings.size else 0)

    def finish(self, tile: Tile, quantities: Iterable[Array]) -> list[Array]:
        """Apply the rule to the same maps as in the survey, and return them."""
        (crossings, beyond), finished = self.arrivals(tile.number), []
        for index, values in enumerate(quantities):
            self._rule.finish(tile, values.ravel(), crossings, beyond[:, index : index + 1].ravel())
            finished.append(values)
        return finished

    def _stitch(self, tiled: TiledGrid) -> None:
        crossings, graph = self._seams.join(tiled)
        if self._on_loop and (on_loop := crossings[graph.is_on_loop]).size:
            self._on_loop(tiled, int(on_loop["place"][0]))
        offers, is_linked = np.concatenate([*map(self._offers.read, graph.counts)]), graph.reaches_land
        beyond = np.empty((crossings.size, offers.shape[1]), offers.dtype)
        for index, offered in enumerate(offers.T):
            beyond[:, index] = self._rule.stitch(graph, offered)
        recipients = self._rule.recipients(graph)[is_linked]
        self._arrivals.send(recipients, crossings[is_linked])
        self._beyond.send(recipients, beyond[is_linked])
        self.stranded.send(graph.parts[~is_linked], crossings[~is_linked])
