"""Join the parts of a network, tiles or chunks alike, through the places where flow leaves them."""

from collections.abc import Mapping

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.scratch import Scratch
from hydroscale._kernels.network.forest import group_by

# The land on the rim of a part, sorted by place. `departure` counts within the part, and is -1 where flow ends in it.
RIM = np.dtype([("place", "i8"), ("departure", "i8")])
NOWHERE, ENDS_THERE = -2, -1


def link_departures(scratch: Scratch, counts: Mapping[int, int], targets: Array, target_parts: Array) -> Array:
    """For each departure the next one downstream, or ENDS_THERE, or NOWHERE if it leads to no land.

    Departures are numbered through the parts in the order of `counts`. One rim is in memory at a time.
    """
    firsts = dict(zip(counts, np.cumsum([0, *counts.values()]).tolist(), strict=False))
    following = np.full(targets.size, NOWHERE)
    order, parts, sizes = group_by(target_parts)
    for part, arrivals in zip(parts.tolist(), np.split(order, np.cumsum(sizes)), strict=False):
        rim = scratch.load("rim", part, RIM) if part in firsts else np.empty(0, RIM)
        if rim.size:
            met = rim[np.searchsorted(rim["place"], targets[arrivals]).clip(max=rim.size - 1)]
            onward = np.where(met["departure"] < 0, ENDS_THERE, firsts[part] + met["departure"])
            following[arrivals] = np.where(met["place"] == targets[arrivals], onward, NOWHERE)
    return following


def link_places(places: Array, targets: Array) -> Array:
    """The receivers of a forest of sorted places. A path ends where its target is not among them."""
    found = np.searchsorted(places, targets).clip(max=places.size - 1)
    return np.where(places[found] == targets, found, np.arange(places.size))


def rim_mask(shape: tuple[int, int]) -> Array:
    mask = np.ones(shape, bool)
    mask[1:-1, 1:-1] = False
    return mask
