"""Basins and sub-basins, as lazy maps of ids."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import dask.array as da
import numpy as np

from hydroscale._base import Array
from hydroscale._engine.seams.chunks import Chunk, Skeleton, SkeletonRule
from hydroscale._hydrology.network import number_basins
from hydroscale._kernels.network import forest
from hydroscale._kernels.network.subbasins import pfafstetter_codes, split_by_area
from . import measures
from .network import Network


@dataclass(frozen=True)
class Regions(SkeletonRule):
    """Label the ends and some chosen cells all at once, and give each other cell the first label on its path."""

    choose: Callable[..., Array]  # from a chunk and the maps
    label: Callable[..., Array]  # from receivers, their order and the maps' values

    def survey(self, chunk: Chunk, *maps: Array) -> Skeleton:
        return chunk.skeleton(chunk.on_seam | chunk.is_end | (chunk.is_land & self.choose(chunk, *maps)), maps)

    def solve(self, receivers: Array, order: Array, *state: Array) -> Array:
        return self.label(receivers, order, *state)

    def spread(self, chunk: Chunk, kept: Array, solved: Array, *maps: Array) -> Array:
        return chunk.spread_labels(kept, solved)


def basins(network: Network, areas: da.Array) -> da.Array:
    """Number the basins as a store does: by group where there are groups, and then by falling area."""
    groups = network.map("group") if "group" in network.data else da.zeros_like(areas, np.int32)
    return network.chunked.solve(Regions(_no_more, _label_basins), np.int32, areas, groups)


def by_area(network: Network, least: float) -> da.Array:
    rule = Regions(partial(_at_least, least), partial(_label_by_area, least))
    return network.chunked.solve(rule, np.int32, measures.upstream_area(network))


def by_order(network: Network, least: int) -> da.Array:
    rule = Regions(partial(_stream_ends, least), partial(_label_by_order, least))
    orders = measures.strahler_order(network.chunked)
    return network.chunked.solve(rule, np.int32, measures.upstream_area(network), orders)


def by_pfafstetter(network: Network, depth: int, least: float) -> da.Array:
    areas = measures.upstream_area(network)
    ranks = measures.classic_order(network.chunked, areas)
    ranks = da.where((ranks <= depth + 1) & (areas >= least), ranks, 0)
    rule = Regions(partial(_at_least, 1), partial(_label_by_pfafstetter, depth))
    return network.chunked.solve(rule, np.int32, ranks, areas)


def _no_more(chunk: Chunk, *maps: Array) -> Array:
    return chunk.is_end


def _at_least(least: float, chunk: Chunk, values: Array, *others: Array) -> Array:
    return values >= least


def _stream_ends(least: int, chunk: Chunk, areas: Array, orders: Array) -> Array:
    return (orders >= least) & (orders != orders[chunk.receivers])


def _label_basins(receivers: Array, order: Array, areas: Array, groups: Array) -> Array:
    return _number(receivers, order, receivers == np.arange(receivers.size), areas, groups)


def _label_by_area(least: float, receivers: Array, order: Array, areas: Array) -> Array:
    steps = np.ones(receivers.size, np.int64)
    forest.sum_downstream(receivers, order, steps)
    turns = np.lexsort((areas, steps))  # at a confluence the tributary is split off before the main stem
    return _number(receivers, order, split_by_area(receivers, turns, areas, float(least)), areas)


def _label_by_order(least: int, receivers: Array, order: Array, areas: Array, orders: Array) -> Array:
    is_last = (orders != orders[receivers]) | (receivers == np.arange(receivers.size))
    return _number(receivers, order, is_last & (orders >= least), areas)


def _label_by_pfafstetter(depth: int, receivers: Array, order: Array, ranks: Array, areas: Array) -> Array:
    return pfafstetter_codes(receivers, order, areas, ranks, depth)


def _number(receivers: Array, order: Array, is_outlet: Array, areas: Array, groups: Array | None = None) -> Array:
    """Number the outlets as basins, and give each node the number of the first on its path, or 0."""
    outlets, labels = np.flatnonzero(is_outlet), np.full(receivers.size, -1)
    labels[outlets] = number_basins(areas[outlets], outlets, None if groups is None else groups[outlets])
    forest.inherit(receivers, order, labels)
    return labels.clip(0)
