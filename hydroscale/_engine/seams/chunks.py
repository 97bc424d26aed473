"""The seam pass over the chunks of Dask arrays, for results that stay lazy.

Links may lead to any cell, not only to the next. A `Rule` is solved on the graph of the crossings, as for tiles. A
`SkeletonRule` needs more of each chunk than its crossings, such as its confluences, and solves those as one forest.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import dask
import dask.array as da
import numpy as np

from hydroscale._base import Array, InputError
from hydroscale._engine.runtime import Chunks, make_records
from hydroscale._grid import Axes, Partition, Window, as_indices, as_places, places_in
from hydroscale._kernels.network import forest
from hydroscale._kernels.network.places import OFF_LAND, link_within
from .graph import CROSSING, ENTRY, CrossingGraph, link_places
from .rules import FIRST_LABEL, Rule


@dataclass(frozen=True)
class Borders:
    """What a chunk cannot know by itself."""

    axes: Axes  # of its own cells
    window: Window
    entries: Array = field(default_factory=lambda: np.empty(0, np.int64))  # places that other chunks drain to
    voids: Array = field(default_factory=lambda: np.empty(0, np.int64))  # places off land that this one drains to


class Chunk:
    """The network in one chunk. Cells are indices into the flattened chunk."""

    def __init__(self, links: Array, borders: Borders) -> None:
        self.borders, self.own, self._links = borders, np.arange(links.size), links.ravel()
        self.is_land = self._links != OFF_LAND
        self.receivers, self.leaves = link_within(np.ascontiguousarray(links), borders.window.top, borders.window.left)
        self.leaves[self.leaves] = ~np.isin(self._links[self.leaves], borders.voids)

    @cached_property
    def places(self) -> Array:
        return places_in(self.borders.window).ravel()

    @cached_property
    def targets(self) -> Array:
        """The place that each cell drains to, which is its own at an end and off land."""
        return np.where(self.leaves, self._links, self.places[self.receivers])

    def nodes_at(self, places: Array) -> Array:
        (rows, columns), window = as_indices(places), self.borders.window
        return (rows - window.top) * window.shape[1] + columns - window.left

    @cached_property
    def order(self) -> Array:
        order = forest.upstream_first(self.receivers)
        if order.size < self.own.size:
            raise loop_error(self.borders.axes, *divmod(np.delete(self.own, order)[0], self.borders.window.shape[1]))
        return order

    @cached_property
    def leavers(self) -> Array:
        return np.flatnonzero(self.leaves)

    @cached_property
    def entries(self) -> Array:
        cells = self.nodes_at(self.borders.entries)
        return cells[self.is_land[cells]]

    def places_of(self, cells: Array) -> Array:
        rows, columns = np.divmod(cells, self.borders.window.shape[1])
        return as_places(rows + self.borders.window.top, columns + self.borders.window.left)

    def describe_seams(self) -> tuple[Array, Array]:
        """List its crossings and its entries."""
        lasts = forest.find_ends(self.receivers, self.order)[self.entries]
        departures = np.where(self.leaves[lasts], self.leavers.searchsorted(lasts), -1)
        crossings = make_records(CROSSING, place=self.places_of(self.leavers), target=self._links[self.leavers])
        return crossings, make_records(ENTRY, place=self.places_of(self.entries), departure=departures)

    def carry(self, rule: Rule, values: Array) -> None:
        rule.kernel(self.receivers, self.order, values)

    def carry_to_entries(self, rule: Rule, values: Array) -> Array:
        self.carry(rule, values)
        return values[self.entries]

    def spread_labels(self, cells: Array, labels: Array) -> Array:
        """Give each cell the first label on its path, from those of some cells, or else 0."""
        spread = np.full(self.own.size, -1)
        spread[cells] = labels
        self.carry(FIRST_LABEL, spread)
        return spread.clip(0).astype(np.int32)

    @property
    def is_entry(self) -> Array:
        is_entry = np.zeros(self.own.size, bool)
        is_entry[self.entries] = True
        return is_entry

    @property
    def on_seam(self) -> Array:
        return self.is_entry | self.leaves

    @property
    def is_end(self) -> Array:
        return self.is_land & (self.receivers == self.own) & ~self.leaves

    def cut_below(self, is_cut: Array) -> Array:
        """Give the receivers, with paths ending at the marked cells."""
        return np.where(is_cut, self.own, self.receivers)

    def cut_above(self, is_cut: Array) -> Array:
        """Give the receivers, with paths ending just before the marked cells."""
        return self.cut_below(is_cut[self.receivers])

    def skeleton(self, is_kept: Array, state: Iterable[Array]) -> Skeleton:
        kept = np.flatnonzero(is_kept)
        following = forest.find_ends(self.cut_below(is_kept), self.order)[self.receivers[kept]]
        onward = np.where(self.leaves[kept], self._links[kept], self.places_of(following))
        return Skeleton(self.places_of(kept), onward, [values[..., kept] for values in state])


@dataclass(frozen=True)
class Skeleton:
    places: Array
    onward: Array  # the next place of a skeleton, or else the end of the path
    state: list[Array]


class SkeletonRule(ABC):
    """A rule that is solved on the skeletons of all chunks. Maps come flattened, and any leading axis stacks them."""

    @abstractmethod
    def survey(self, chunk: Chunk, *maps: Any, **_: Any) -> Skeleton:
        """Reduce a chunk to a skeleton that holds at least the cells where flow enters and leaves it."""

    @abstractmethod
    def solve(self, receivers: Array, order: Array, *state: Any, **_: Any) -> Array:
        """Solve the forest of all skeletons."""

    @abstractmethod
    def spread(self, chunk: Chunk, kept: Array, solved: Array, *maps: Any, **_: Any) -> Array:
        """Make the map of a chunk from the solution at the cells of its skeleton."""

    def stitch(self, skeletons: list[Skeleton], axes: Axes, _: Partition) -> list[tuple[Array, Array]]:
        by_place, receivers, order, state = join_skeletons(skeletons, axes)
        solved = self.solve(receivers, order, *state).take(np.argsort(by_place), -1)
        shares = np.split(solved, np.cumsum([own.places.size for own in skeletons]), -1)
        return [(own.places, share) for own, share in zip(skeletons, shares, strict=False)]

    def finish(self, chunk: Chunk, places: Array, solved: Array, *maps: Array) -> Array:
        return self.spread(chunk, chunk.nodes_at(places), solved, *maps)


@dataclass(frozen=True)
class _Stacked:
    """Applies a rule to each map of a stack, in the steps that `ChunkedNetwork.solve` takes."""

    rule: Rule

    def survey(self, chunk: Chunk, stack: Array) -> tuple[Array, Array, Array]:
        offers = [self.rule.survey(chunk, values.copy()) for values in stack.reshape(-1, chunk.own.size)]
        return *chunk.describe_seams(), np.array(offers)

    def stitch(self, surveys: list[Any], axes: Axes, parts: Partition) -> list[tuple[Array, Array]]:
        by_chunk, entries, offers = zip(*surveys, strict=True)
        crossings, counts = np.concatenate(by_chunk), dict(enumerate(map(len, by_chunk)))
        targets = crossings["target"]
        graph = CrossingGraph(counts, targets, parts.part_of(*as_indices(targets)), entries.__getitem__)
        if (on_loop := crossings[graph.is_on_loop]).size:
            raise loop_error(axes, *as_indices(min(on_loop["place"].min(), on_loop["target"].min())))
        beyond = np.array([self.rule.stitch(graph, offered) for offered in np.concatenate(offers, axis=1)])
        order = np.argsort(recipients := self.rule.recipients(graph), kind="stable")
        shares = np.split(order, recipients[order].searchsorted(range(1, len(surveys))))
        return [(crossings[share], beyond[:, share]) for share in shares]

    def finish(self, chunk: Chunk, crossings: Array, beyond: Array, stack: Array) -> Array:
        stack = stack.copy()
        for values, own in zip(stack.reshape(-1, chunk.own.size), beyond, strict=True):
            self.rule.finish(chunk, values, crossings, own)
        return stack


@dataclass(frozen=True, eq=False)
class ChunkedNetwork:
    links: da.Array  # the place that each cell drains to: its own at an end, and OFF_LAND off land
    axes: Axes
    scheduler: str | None  # None for the user's

    @cached_property
    def parts(self) -> Partition:
        return Partition(*(np.cumsum([0, *sizes]) for sizes in self.links.chunks))

    def compute(self, *arrays: Any) -> tuple[Any, ...]:
        return dask.compute(*arrays, scheduler=self.scheduler)

    def only(self, is_kept: da.Array) -> ChunkedNetwork:
        return replace(self, links=da.where(is_kept, self.links, OFF_LAND))

    def bare_borders(self, part: int) -> Borders:
        return Borders(self.axes.cropped(self.parts.window(part)), self.parts.window(part))

    @cached_property
    def borders(self) -> da.Array:
        """The borders of each chunk, from two quick passes: where it drains to, and which of that is no land."""
        borders = [self.bare_borders(part) for part in range(len(self.parts))]
        if len(borders) == 1:
            return self._spread(borders)
        targets = self.compute(_gather(_find_targets, self.links, self._spread(borders)))[0].ravel()
        entries, senders = defaultdict(list), defaultdict(list)
        for part, own in enumerate(targets):
            owners = self.parts.part_of(*as_indices(own))
            for owner in np.unique(owners).tolist():
                entries[owner].append(own[owners == owner])
                senders[part].append(owner)
        for part, places in entries.items():
            borders[part] = replace(borders[part], entries=np.unique(np.concatenate(places)))
        voids = self.compute(_gather(_find_voids, self.links, self._spread(borders)))[0].ravel()
        for part, fed in senders.items():
            borders[part] = replace(borders[part], voids=np.concatenate([voids[owner] for owner in fed]))
        return self._spread(borders)

    def tasks(self, *maps: da.Array) -> Chunks:
        """Give a stage a task for each chunk. It takes what `open_chunk` does."""
        return Chunks([self.links, self.borders, *maps], self.scheduler)

    def each(self, function: Callable[..., Any], *maps: da.Array) -> list[Any]:
        """Compute `function(chunk, *maps)` for each chunk."""
        return list(self.compute(_gather(partial(_with_chunk, function), self.links, self.borders, *maps))[0].ravel())

    def local(self, function: Callable[..., Array], dtype: Any, *maps: da.Array) -> da.Array:
        """Make the lazy map that `function(chunk, *maps)` gives chunk by chunk."""
        return da.map_blocks(partial(_map_chunk, function), self.links, self.borders, *maps, **_like(self.links, dtype))

    def solve(self, rule: Rule | SkeletonRule, dtype: Any, *maps: da.Array, is_deferred: bool = False) -> da.Array:
        """Survey and stitch now, and finish lazily.

        If all is deferred to one graph, Dask holds the chunks of the maps from the survey until their finish.
        """
        steps = _Stacked(rule) if isinstance(rule, Rule) else rule
        surveys = _gather(partial(_with_chunk, steps.survey), self.links, self.borders, *maps)
        whole = surveys.rechunk({-2: -1, -1: -1})
        solved = whole.map_blocks(partial(_stitch, steps.stitch, self.axes, self.parts), **_like(whole, object))
        solved = solved.rechunk(1) if is_deferred else da.from_array(self.compute(solved)[0], 1, name=False)
        return da.map_blocks(
            partial(_finish, steps.finish), self.links, self.borders, solved, *maps, **_like(maps[0], dtype)
        )

    def _spread(self, borders: list[Borders]) -> da.Array:
        return da.from_array(np.array(borders, object).reshape(self.parts.shape), 1, name=False)


def loop_error(axes: Axes, row: Any, column: Any) -> InputError:
    return InputError(
        f"The directions form a loop through {axes.describe_at(row, column)}. Make one of its cells a pit, "
        "or read them with hydroscale.open_flwdir(codes=...) if they are not in MERIT Hydro's codes."
    )


def join_skeletons(skeletons: list[Skeleton], axes: Axes) -> tuple[Array, Array, Array, list[Array]]:
    """Sort the cells of skeletons by place. Gives that order, and their receivers, upstream order and state."""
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
    """Make an array of objects, one for each chunk."""
    blocks = max((array.numblocks for array in arrays), key=len)
    chunks, meta = tuple((1,) * count for count in blocks), np.empty((0,) * len(blocks), object)
    return da.map_blocks(partial(_boxed, function, len(blocks)), *arrays, chunks=chunks, meta=meta)


def _boxed(function: Callable[..., Any], dimensions: int, *blocks: Array) -> Array:
    return np.fromiter([function(*blocks)], object).reshape((1,) * dimensions)


def _find_targets(links: Array, borders: Array) -> Array:
    chunk = Chunk(links, borders.item())
    return links.ravel()[chunk.leavers]


def _find_voids(links: Array, boxed: Array) -> Array:
    entries, window = boxed.item().entries, boxed.item().window
    rows, columns = as_indices(entries)
    return entries[links[rows - window.top, columns - window.left] == OFF_LAND]


def open_chunk(links: Array, borders: Array, *maps: Array) -> tuple[Chunk, list[Array]]:
    """Make a chunk and its flattened maps from the blocks of their Dask arrays."""
    return Chunk(links, borders.item()), [values.reshape(*values.shape[:-2], -1) for values in maps]


def _with_chunk(function: Callable[..., Any], *blocks: Array) -> Any:
    chunk, maps = open_chunk(*blocks)
    return function(chunk, *maps)


def _map_chunk(function: Callable[..., Array], links: Array, borders: Array, *maps: Array) -> Array:
    values = _with_chunk(function, links, borders, *maps)
    return values.reshape(*values.shape[:-1], *links.shape)


def _stitch(stitch: Callable[..., list[Any]], axes: Axes, parts: Partition, surveys: Array) -> Array:
    return np.fromiter(stitch(list(surveys.ravel()), axes, parts), object).reshape(surveys.shape)


def _finish(finish: Callable[..., Array], links: Array, borders: Array, solution: Array, *maps: Array) -> Array:
    return _map_chunk(lambda chunk, *flat: finish(chunk, *solution.item(), *flat), links, borders, *maps)
