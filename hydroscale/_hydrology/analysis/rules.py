"""The rules that the chunked engine solves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.chunked import Piece, Skeleton
from hydroscale._kernels.network import forest


@dataclass(frozen=True)
class Carry:
    """Apply a forest kernel that gathers values from upstream, or one that takes them from downstream."""

    kernel: Callable[[Array, Array, Array], None]
    from_upstream: bool

    def survey(self, piece: Piece, values: Array) -> Skeleton:
        cut = piece.cut_below if self.from_upstream else piece.cut_above
        return piece.skeleton(piece.on_seam, [self.stitch(cut(piece.on_seam), piece.order, values)])

    def stitch(self, receivers: Array, order: Array, values: Array) -> Array:
        values = values.copy()
        for index in np.ndindex(values.shape[:-1]):
            self.kernel(receivers, order, values[index])
        return values

    def finish(self, piece: Piece, kept: Array, solved: Array, values: Array) -> Array:
        values, is_kept = values.copy(), np.zeros(piece.own.size, bool)
        values[..., kept], is_kept[kept] = solved, True
        return self.stitch((piece.cut_above if self.from_upstream else piece.cut_below)(is_kept), piece.order, values)


UPSTREAM_SUM = Carry(forest.add_to_receivers, from_upstream=True)
UPSTREAM_LEAST = Carry(forest.lower_receivers, from_upstream=True)
PATH_SUM = Carry(forest.sum_downstream, from_upstream=False)
FIRST_LABEL = Carry(forest.inherit, from_upstream=False)


class Strahler:
    """Its map is 1 on land and 0 off it."""

    def survey(self, piece: Piece, ones: Array) -> Skeleton:
        """Water from other chunks can only raise an order. So a tributary that leaves its river's order as it is
        without that water does so with it too, and the skeleton needs just the cells where that order rises.
        """
        on_trunk = forest.mark_paths(piece.receivers, np.flatnonzero(piece.is_entry))
        least = forest.strahler_order(piece.receivers, piece.order)
        donors = np.flatnonzero(on_trunk & (piece.receivers != piece.own))
        receivers, is_kept = piece.receivers[donors], piece.on_seam
        is_kept[receivers[(least[receivers] > least[donors]) | (np.bincount(receivers)[receivers] > 1)]] = True
        orders, donor_orders = ones.copy(), np.zeros_like(ones)
        forest.pass_on_orders(piece.cut_below(on_trunk | is_kept), piece.order, orders, donor_orders)
        return piece.skeleton(is_kept, [orders, donor_orders])

    def stitch(self, receivers: Array, order: Array, orders: Array, donor_orders: Array) -> Array:
        forest.pass_on_orders(receivers, order, orders, donor_orders)
        return orders

    def finish(self, piece: Piece, kept: Array, solved: Array, ones: Array) -> Array:
        orders, is_kept = ones.copy(), np.zeros(ones.size, bool)
        orders[kept], is_kept[kept] = solved, True
        return self.stitch(piece.cut_above(is_kept), piece.order, orders, np.zeros_like(ones))


class Branches:
    """1 where a stream ends: at a mouth, or where it is not the largest donor of the next cell."""

    def survey(self, piece: Piece, areas: Array) -> Skeleton:
        return piece.skeleton(piece.on_seam | piece.is_entry[piece.receivers], [areas])

    def stitch(self, receivers: Array, order: Array, areas: Array) -> Array:
        return (forest.largest_donors(receivers, areas)[receivers] != np.arange(areas.size)).astype(np.int64)

    def finish(self, piece: Piece, kept: Array, solved: Array, areas: Array) -> Array:
        ends = self.stitch(piece.receivers, piece.own, areas) * piece.is_land
        is_direct = (piece.leaves | piece.is_entry[piece.receivers])[kept]
        ends[kept[is_direct]] = solved[is_direct]
        return ends


@dataclass(frozen=True)
class Regions:
    """Label the ends and some chosen cells all at once, and give each other cell the first label on its path."""

    choose: Callable[..., Array]  # from a piece and the maps
    label: Callable[..., Array]  # from receivers, their order and the maps' values

    def survey(self, piece: Piece, *maps: Array) -> Skeleton:
        return piece.skeleton(piece.on_seam | piece.is_end | (piece.is_land & self.choose(piece, *maps)), maps)

    def stitch(self, receivers: Array, order: Array, *state: Array) -> Array:
        return self.label(receivers, order, *state)

    def finish(self, piece: Piece, kept: Array, solved: Array, *maps: Array) -> Array:
        return FIRST_LABEL.finish(piece, kept, solved, np.where(piece.is_land, -1, 0)).astype(np.int32)
