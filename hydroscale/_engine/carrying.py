"""Carry values up or down the D8 paths, exactly across tiles.

Each rule is applied three times: within each tile, to the graph of the rims, and to each tile with its rim solved.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.joining import RIM, link_departures
from hydroscale._engine.scratch import Scratch, make_records
from hydroscale._grid.padded import PaddedTile
from hydroscale._kernels.network import accumulation, d8, forest

RULES: dict[str, Callable[[Array, Array, Array], None]] = {
    "fill": forest.raise_to_receivers,
    "breach": forest.lower_receivers,
    "label": forest.inherit,
}
# `onward` is the next pixel on the path that leaves the tile, or the one beyond. It is the pixel itself if none does.
NODE = np.dtype([("place", "i8"), ("onward", "i8"), ("value", "f8")])


class Plan(Protocol):
    @property
    def scratch(self) -> Scratch: ...
    def padded(self, tile: int) -> PaddedTile: ...
    def tiles_of(self, places: Array) -> Array: ...


def survey(plan: Plan, rule: str, tile: int, codes: Array, values: Array) -> None:
    """Codes and values are padded. The values are overwritten."""
    padded, scratch = plan.padded(tile), plan.scratch.within(rule)
    rim = padded.land_rim(codes)
    _apply(rule, codes, values)
    leavers = accumulation.find_departures(codes, rim, np.zeros(codes.size, np.int32))
    beyond = rim + d8.offsets(codes.shape[1])[codes.ravel()[rim]]
    onward = np.where(leavers < 0, rim, np.where(leavers == rim, beyond, leavers))
    nodes = make_records(NODE, place=padded.places(rim), onward=padded.places(onward), value=values.ravel()[rim])
    scratch.save("nodes", tile, nodes)
    scratch.save("rim", tile, make_records(RIM, place=nodes["place"], departure=np.arange(rim.size)))


def stitch(plan: Plan, _: int, rule: str, land: list[int]) -> None:
    scratch = plan.scratch.within(rule)
    nodes, counts = scratch.load_joined("nodes", land, NODE)
    receivers = link_departures(scratch, counts, nodes["onward"], plan.tiles_of(nodes["onward"]))
    values = nodes["value"].copy()
    RULES[rule](receivers, forest.upstream_first(receivers), values)
    scratch.save_split("solved", counts, values)


def finish(plan: Plan, rule: str, tile: int, codes: Array, values: Array) -> Array:
    """The tile's own pixels."""
    values.ravel()[plan.padded(tile).land_rim(codes)] = plan.scratch.within(rule).load("solved", tile, np.float64)
    _apply(rule, codes, values)
    return values[1:-1, 1:-1]


def _apply(rule: str, codes: Array, values: Array) -> None:
    RULES[rule](d8.link_pixels(codes), accumulation.land_in_order(codes), values.ravel())
