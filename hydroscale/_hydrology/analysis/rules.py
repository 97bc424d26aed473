"""Rules that need more of each chunk than its crossings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.seams import FIRST_LABEL
from hydroscale._engine.seams.chunks import Chunk, Skeleton, SkeletonRule
from hydroscale._kernels.network import forest


class Strahler(SkeletonRule):
    """Strahler order, from a map that is 1 on land and 0 off it."""

    def survey(self, chunk: Chunk, ones: Array) -> Skeleton:
        """Keep only the cells where the order rises without the water from other chunks.

        That water can only raise an order, so a tributary that does not raise it now never will.
        """
        on_trunk = forest.mark_paths(chunk.receivers, np.flatnonzero(chunk.is_entry))
        least = forest.strahler_order(chunk.receivers, chunk.order)
        donors = np.flatnonzero(on_trunk & (chunk.receivers != chunk.own))
        receivers, is_kept = chunk.receivers[donors], chunk.on_seam
        is_kept[receivers[(least[receivers] > least[donors]) | (np.bincount(receivers)[receivers] > 1)]] = True
        orders, donor_orders = ones.copy(), np.zeros_like(ones)
        forest.pass_on_orders(chunk.cut_below(on_trunk | is_kept), chunk.order, orders, donor_orders)
        return chunk.skeleton(is_kept, [orders, donor_orders])

    def solve(self, receivers: Array, order: Array, orders: Array, donor_orders: Array) -> Array:
        forest.pass_on_orders(receivers, order, orders, donor_orders)
        return orders

    def spread(self, chunk: Chunk, kept: Array, solved: Array, ones: Array) -> Array:
        orders, is_kept = ones.copy(), np.zeros(ones.size, bool)
        orders[kept], is_kept[kept] = solved, True
        return self.solve(chunk.cut_above(is_kept), chunk.order, orders, np.zeros_like(ones))


class Branches(SkeletonRule):
    """Marks with 1 where a stream ends: at a mouth, or where it is not the largest donor of the next cell."""

    def survey(self, chunk: Chunk, areas: Array) -> Skeleton:
        return chunk.skeleton(chunk.on_seam | chunk.is_entry[chunk.receivers], [areas])

    def solve(self, receivers: Array, order: Array, areas: Array) -> Array:
        return (forest.largest_donors(receivers, areas)[receivers] != np.arange(areas.size)).astype(np.int64)

    def spread(self, chunk: Chunk, kept: Array, solved: Array, areas: Array) -> Array:
        ends = self.solve(chunk.receivers, chunk.own, areas) * chunk.is_land
        is_direct = (chunk.leaves | chunk.is_entry[chunk.receivers])[kept]
        ends[kept[is_direct]] = solved[is_direct]
        return ends


def spread_labels(chunk: Chunk, cells: Array, labels: Array) -> Array:
    """Give each cell of a chunk the first label on its path, from those of some cells, or else 0."""
    spread = np.full(chunk.own.size, -1)
    spread[cells] = labels
    chunk.carry(FIRST_LABEL, spread)
    return spread.clip(0).astype(np.int32)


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
        return spread_labels(chunk, kept, solved)
