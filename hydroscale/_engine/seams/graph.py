"""The graph of the crossings, where flow steps from one part of a network into another."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from hydroscale._base import Array
from hydroscale._kernels.network import forest

# A step from the place of a pixel to that of its target, which is negative off the grid.
CROSSING = np.dtype([("place", "i8"), ("target", "i8"), ("direction", "u1")])
# The land of a part that flow may enter, sorted by place. `departure` is the crossing by which its water leaves the
# part, counted within that part, or -1.
ENTRY = np.dtype([("place", "i8"), ("departure", "i8")])
NOWHERE, ENDS_THERE = -2, -1


class CrossingGraph:
    """Links each crossing to the next one downstream. They are numbered through the parts in the order of `counts`."""

    def __init__(
        self, counts: Mapping[int, int], targets: Array, target_parts: Array, entries_of: Callable[[int], Array]
    ) -> None:
        self.counts, self.target_parts = counts, target_parts
        self.following = np.full(targets.size, NOWHERE)  # the next crossing, ENDS_THERE, or NOWHERE for no land
        self.entries = np.zeros(targets.size, np.int64)  # that of each target, numbered through all parts
        order, parts, sizes = forest.group_by(target_parts)
        arriving = dict(zip(parts, np.split(order, sizes.cumsum()), strict=False))
        crossings_before = 0
        entries_before = 0
        for part, count in counts.items():
            entries = entries_of(part)  # one part's at a time, since all together are several times the crossings
            if entries.size and (own := arriving.get(part)) is not None:
                found = entries["place"].searchsorted(targets[own]).clip(max=entries.size - 1)
                met, self.entries[own] = entries[found], entries_before + found
                onward = np.where(met["departure"] < 0, ENDS_THERE, crossings_before + met["departure"])
                self.following[own] = np.where(met["place"] == targets[own], onward, NOWHERE)
            crossings_before, entries_before = crossings_before + count, entries_before + entries.size

    @property
    def parts(self) -> Array:
        """The part that each crossing leaves."""
        return np.repeat(list(self.counts), list(self.counts.values()))

    @property
    def reaches_land(self) -> Array:
        return self.following != NOWHERE

    @cached_property
    def receivers(self) -> Array:
        return np.where(self.following < 0, np.arange(self.following.size), self.following)

    @cached_property
    def order(self) -> Array:
        return forest.upstream_first(self.receivers)

    @property
    def is_on_loop(self) -> Array:
        is_on_loop = np.ones(self.following.size, bool)
        is_on_loop[self.order] = self.following[self.order] == self.order
        return is_on_loop


def link_places(places: Array, targets: Array) -> Array:
    """Find the receivers in a forest of sorted places. A path ends where its target is not among them."""
    found = np.searchsorted(places, targets).clip(max=places.size - 1)
    return np.where(places[found] == targets, found, np.arange(places.size))


def rim_mask(shape: tuple[int, int]) -> Array:
    mask = np.ones(shape, bool)
    mask[1:-1, 1:-1] = False
    return mask
