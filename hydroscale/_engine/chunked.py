"""Tile, stitch and finish on Dask arrays, for results that stay lazy. Links may lead to any cell, not only to the next.

A rule reduces each chunk to a skeleton, which holds at least the cells where flow enters and leaves it. The skeletons
are solved as one forest, and each chunk is then finished from its share of the solution.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Protocol

import dask
import dask.array as da
import numpy as np

from hydroscale._base.errors import InputError
from hydroscale._base.types import Array
from hydroscale._engine.joining import link_places
from hydroscale._grid.axes import Axes
from hydroscale._grid.windows import Partition, Window
from hydroscale._kernels.network import forest
from hydroscale._kernels.network.places import COLUMN_BITS, COLUMN_MASK, OFF_LAND, link_within


def as_places(rows: Any, columns: Any) -> Any:
    """One number for each cell, in the order of rows and then columns."""
    return rows.astype(np.int64) << COLUMN_BITS | columns


def as_indices(places: Any) -> tuple[Any, Any]:
    return places >> COLUMN_BITS, places & COLUMN_MASK


def places_in(window: Window) -> Array:
    return as_places(np.arange(window.top, window.bottom)[:, None], np.arange(window.left, window.right))


@dataclass(frozen=True)
class Seam:
    """What a chunk cannot know by itself."""

    axes: Axes  # of its own cells
    window: Window
    entries: Array = field(default_factory=lambda: np.empty(0, np.int64))  # places that other chunks drain to
    voids: Array = field(default_factory=lambda: np.empty(0, np.int64))  # places off land that this one drains to


class Piece:
    """The network in one chunk. Cells are indices into the flattened chunk."""

    def __init__(self, links: Array, seam: Seam) -> None:
        self.seam, self.own, self._links = seam, np.arange(links.size), links.ravel()
        self.is_land = self._links != OFF_LAND
        self.receivers, self.leaves = link_within(np.ascontiguousarray(links), seam.window.top, seam.window.left)
        self.leaves[self.leaves] = ~np.isin(self._links[self.leaves], seam.voids)

    @cached_property
    def places(self) -> Array:
        return places_in(self.seam.window).ravel()

    @cached_property
    def targets(self) -> Array:
        """The place that each cell drains to, which is its own at an end and off land."""
        return np.where(self.leaves, self._links, self.places[self.receivers])

    def cells_at(self, places: Array) -> Array:
        (rows, columns), window = as_indices(places), self.seam.window
        return (rows - window.top) * window.shape[1] + columns - window.left

    @cached_property
    def order(self) -> Array:
        order = forest.upstream_first(self.receivers)
        if order.size < self.own.size:
            raise loop_error(self.seam.axes, *divmod(np.delete(self.own, order)[0], self.seam.window.shape[1]))
        return order

    @property
    def is_entry(self) -> Array:
        is_entry = np.zeros(self.own.size, bool)
        is_entry[self.cells_at(self.seam.entries)] = True
        return is_entry & self.is_land

    @property
    def on_seam(self) -> Array:
        return self.is_entry | self.leaves

    @property
    def is_end(self) -> Array:
        return self.is_land & (self.receivers == self.own) & ~self.leaves

    def cut_below(self, is_cut: Array) -> Array:
        """Receivers, with paths ending at the marked cells."""
        return np.where(is_cut, self.own, self.receivers)

    def cut_above(self, is_cut: Array) -> Array:
        """Receivers, with paths ending just before the marked cells."""
        return self.cut_below(is_cut[self.receivers])

    def skeleton(self, is_kept: Array, state: Iterable[Array]) -> Skeleton:
        kept = np.flatnonzero(is_kept)
        following = forest.find_ends(self.cut_below(is_kept), self.order)[self.receivers[kept]]
        onward = np.where(self.leaves[kept], self._links[kept], self.places[following])
        return Skeleton(self.places[kept], onward, [values[..., kept] for values in state])


@dataclass(frozen=True)
class Skeleton:
    places: Array
    onward: Array  # the next place of a skeleton, or else the end of the path
    state: list[Array]


class Rule(Protocol):
    """Maps come flattened. One with a leading axis is a stack of maps."""

    def survey(self, piece: Piece, *maps: Any, **_: Any) -> Skeleton: ...
    def stitch(self, receivers: Array, order: Array, *state: Any, **_: Any) -> Array: ...
    def finish(self, piece: Piece, kept: Array, solved: Array, *maps: Any, **_: Any) -> Array: ...


@dataclass(frozen=True, eq=False)
class Chunked:
    links: da.Array  # the place that each cell drains to: its own at an end, and OFF_LAND off land
    axes: Axes
    scheduler: str | None  # None for the user's

    @cached_property
    def parts(self) -> Partition:
        return Partition(*(np.cumsum([0, *sizes]) for sizes in self.links.chunks))

    def compute(self, *arrays: Any) -> tuple[Any, ...]:
        return dask.compute(*arrays, scheduler=self.scheduler)

    def only(self, is_kept: da.Array) -> Chunked:
        return replace(self, links=da.where(is_kept, self.links, OFF_LAND))

    def bare_seam(self, part: int) -> Seam:
        return Seam(self.axes.cropped(self.parts.window(part)), self.parts.window(part))

    @cached_property
    def seams(self) -> da.Array:
        """Two quick passes: where each chunk drains to, and which of those places are no land."""
        seams = [self.bare_seam(part) for part in range(len(self.parts))]
        if len(seams) == 1:
            return self._spread(seams)
        targets = self.compute(_gather(_find_targets, self.links, self._spread(seams)))[0].ravel()
        entries, senders = defaultdict(list), defaultdict(list)
        for part, skeleton in enumerate(targets):
            owners = self.parts.part_of(*as_indices(skeleton.onward))
            for owner in np.unique(owners).tolist():
                entries[owner].append(skeleton.onward[owners == owner])
                senders[part].append(owner)
        for part, places in entries.items():
            seams[part] = replace(seams[part], entries=np.unique(np.concatenate(places)))
        voids = self.compute(_gather(_find_voids, self.links, self._spread(seams)))[0].ravel()
        for part, fed in senders.items():
            seams[part] = replace(seams[part], voids=np.concatenate([voids[owner].voids for owner in fed]))
        return self._spread(seams)

    def each(self, function: Callable[..., Any], *maps: da.Array) -> list[Any]:
        """What `function(piece, *maps)` gives for each chunk."""
        return list(self.compute(_gather(partial(_with_piece, function), self.links, self.seams, *maps))[0].ravel())

    def local(self, function: Callable[..., Array], dtype: Any, *maps: da.Array) -> da.Array:
        """The map that `function(piece, *maps)` gives chunk by chunk."""
        return da.map_blocks(partial(_map_piece, function), self.links, self.seams, *maps, **_like(self.links, dtype))

    def solve(self, rule: Rule, dtype: Any, *maps: da.Array, is_deferred: bool = False) -> da.Array:
        """Survey and stitch now, and finish lazily.

        If all is deferred to one graph, Dask holds the chunks of the maps from the survey until their finish.
        """
        skeletons = _gather(partial(_with_piece, rule.survey), self.links, self.seams, *maps)
        whole = skeletons.rechunk({-2: -1, -1: -1})
        solved = whole.map_blocks(partial(_stitch, rule, self.axes), **_like(whole, object))
        solved = solved.rechunk(1) if is_deferred else da.from_array(self.compute(solved)[0], 1, name=False)
        return da.map_blocks(partial(_finish, rule), self.links, self.seams, solved, *maps, **_like(maps[0], dtype))

    def _spread(self, seams: list[Seam]) -> da.Array:
        return da.from_array(np.array(seams, object).reshape(self.parts.shape), 1, name=False)


def loop_error(axes: Axes, row: Any, column: Any) -> InputError:
    return InputError(
        f"The directions form a loop through {axes.place(row, column)}. Make one of its cells a pit, "
        "or read them with hydroscale.open_flwdir(codes=...) if they are not in MERIT Hydro's codes."
    )


def join_skeletons(skeletons: list[Skeleton], axes: Axes) -> tuple[Array, Array, Array, list[Array]]:
    """How to sort their cells by place, and for those sorted cells the receivers, their order and the state."""
    places = np.concatenate([skeleton.places for skeleton in skeletons])
    by_place = np.argsort(places, kind="stable")
    places = places[by_place]
    receivers = link_places(places, np.concatenate([skeleton.onward for skeleton in skeletons])[by_place])
    order = forest.upstream_first(receivers)
    if order.size < places.size:
        raise loop_error(axes, *as_indices(np.delete(places, order)[0]))
    states = zip(*(skeleton.state for skeleton in skeletons), strict=True)
    return by_place, receivers, order, [np.concatenate(parts, -1).take(by_place, -1) for parts in states]


def _like(array: da.Array, dtype: Any) -> dict[str, Any]:
    return {"chunks": array.chunks, "meta": np.empty((0,) * array.ndim, dtype)}


def _gather(function: Callable[..., Any], *arrays: da.Array) -> da.Array:
    """An array of objects, one for each chunk."""
    blocks = max((array.numblocks for array in arrays), key=len)
    chunks, meta = tuple((1,) * count for count in blocks), np.empty((0,) * len(blocks), object)
    return da.map_blocks(partial(_boxed, function, len(blocks)), *arrays, chunks=chunks, meta=meta)


def _boxed(function: Callable[..., Any], dimensions: int, *blocks: Array) -> Array:
    box = np.empty((1,) * dimensions, object)
    box[(0,) * dimensions] = function(*blocks)
    return box


def _find_targets(links: Array, seam: Array) -> Skeleton:
    piece = Piece(links, seam.item())
    return Skeleton(piece.places[piece.leaves], links.ravel()[piece.leaves], [])


def _find_voids(links: Array, boxed: Array) -> Seam:
    seam = boxed.item()
    rows, columns = as_indices(seam.entries)
    return replace(seam, voids=seam.entries[links[rows - seam.window.top, columns - seam.window.left] == OFF_LAND])


def _with_piece(function: Callable[..., Any], links: Array, seam: Array, *maps: Array) -> Any:
    return function(Piece(links, seam.item()), *(values.reshape(*values.shape[:-2], -1) for values in maps))


def _map_piece(function: Callable[..., Array], links: Array, seam: Array, *maps: Array) -> Array:
    values = _with_piece(function, links, seam, *maps)
    return values.reshape(*values.shape[:-1], *links.shape)


def _stitch(rule: Rule, axes: Axes, skeletons: Array) -> Array:
    parts = list(skeletons.ravel())
    by_place, receivers, order, state = join_skeletons(parts, axes)
    solved = rule.stitch(receivers, order, *state).take(np.argsort(by_place), -1)
    shares = np.split(solved, np.cumsum([part.places.size for part in parts]), -1)
    solutions = [Skeleton(part.places, part.places, [share]) for part, share in zip(parts, shares, strict=False)]
    return np.array(solutions, object).reshape(skeletons.shape)


def _finish(rule: Rule, links: Array, seam: Array, solution: Array, *maps: Array) -> Array:
    def finish(piece: Piece, *flat: Array) -> Array:
        return rule.finish(piece, piece.cells_at(solution.item().places), solution.item().state[0], *flat)

    return _map_piece(finish, links, seam, *maps)
