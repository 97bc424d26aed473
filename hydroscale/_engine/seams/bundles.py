"""Solve what depends on a whole basin, in tasks whose size does not follow the basin.

A network lies in parts: tiles or chunks. Its *spine* is the rivers from where they enter a part with much behind
them. All else is small basins and tributaries of the spine, which are *bundled* by the part where they end or join.
Bundles are summed up onto the spine, one task solves that, and the bundles take their results from it.

A workflow calls `send_part` in a stage that writes `SENT`, lists `STAGES`, and then receives `SOLVED_NODES`. It may
solve several networks at once, one for each level, so all keys are a level and a part or bundle.
"""

from typing import NamedTuple, Protocol

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import CELL, PIXEL, RIM, Product, Shuffle, make_records, stage
from hydroscale._kernels.network import forest
from hydroscale._kernels.network.least_modification import descend_with_kinks
from .graph import link_places

SUMS = [("area", "i8"), ("count", "i8"), ("height", "f4"), ("order", "u1")]
NODE = np.dtype([("place", "i8"), ("receiver", "i8"), *SUMS, ("donor_order", "u1"), ("is_spine", "u2")])
# A low pixel beside a node, which has a say in how far the node is cut down.
DIP = np.dtype([("receiver", "i8"), ("height", "f8")])
# `base` is the height of the first stream on the path. `end` counts among the ENDs of `home`: a bundle, or SPINE.
SOLVED = np.dtype([("place", "i8"), *SUMS, ("base", "f4"), ("home", "i4"), ("end", "i4")], align=True)
END = np.dtype([("place", "i8"), ("area", "i8")])
BEYOND = np.dtype([("place", "i8"), ("length", "i8"), ("highest", "f8")])
SPINE = -1

NODES = Shuffle("bundled nodes", NODE, by="bundle", size=CELL + 12 * RIM)
DIPS = Shuffle("bundled dips", DIP, by="bundle")
SPINE_COURSE = Shuffle("course of the spine", NODE, by="level")
SENT = NODES, DIPS, SPINE_COURSE
BELOW_SPINE = Product("below the spine", BEYOND, by="level")
SPINE_NODES, SPINE_DIPS = Shuffle("spine nodes", NODE, by="level"), Shuffle("spine dips", DIP, by="level")
SOLVED_SPINE = Product("solved spine", SOLVED, by="level")
SOLVED_NODES = Shuffle("solved nodes", SOLVED, by="tile", size=CELL + 12 * RIM)
ENDS = Product("ends of basins", END, by="bundle")


class Networks(Protocol):
    """What the stages need of their context."""

    @property
    def stream_area(self) -> int: ...
    def parts_of(self, level: int, places: Array) -> Array: ...


class _Bundle(NamedTuple):
    nodes: Array  # sorted by place, with the sums of what drains to them without passing the spine
    receivers: Array  # cut off at the spine
    order: Array
    dips: Array  # for the spine

    @property
    def spine(self) -> Array:
        return np.flatnonzero(self.nodes["is_spine"])


def find_homes(receivers: Array, order: Array, is_spine: Array, parts: Array) -> Array:
    """Find the part in which each path of a graph of the seams ends or joins the spine."""
    return parts[forest.find_ends(np.where(is_spine, np.arange(receivers.size), receivers), order)]


def send_part(level: int, nodes: Array, homes: Array, dips: Array, dip_homes: Array) -> None:
    """Send the nodes and the dips of one part to the bundles that are their homes."""
    NODES.send(homes, nodes, level)
    DIPS.send(dip_homes, dips, level)
    SPINE_COURSE.send(level, nodes[nodes["is_spine"] > 0])


@stage(tasks=SPINE_COURSE.keys, reads=[SPINE_COURSE], writes=[BELOW_SPINE])
def stitch_spines(_: Networks, level: int) -> None:
    """Find what lies below each node of a spine, which bounds the dips that can matter."""
    nodes = _sorted(SPINE_COURSE.receive(level))
    receivers = link_places(nodes["place"].copy(), nodes["receiver"].copy())
    order, highest = forest.upstream_first(receivers), np.fmax(nodes["height"], -np.inf)
    lengths = (receivers != np.arange(nodes.size)).astype(np.int64)
    forest.raise_to_receivers(receivers, order, highest)
    forest.sum_downstream(receivers, order, lengths)
    highest = np.where(lengths > 0, highest[receivers], -np.inf)
    BELOW_SPINE.write(level, make_records(BEYOND, place=nodes["place"], length=lengths, highest=highest))


@stage(
    tasks=NODES.keys,
    reads=[NODES, DIPS, BELOW_SPINE],
    writes=[SOLVED_NODES, ENDS, SPINE_NODES, SPINE_DIPS],
    time=5 * PIXEL + 300 * CELL,
)
def solve_bundles(networks: Networks, key: tuple[int, int]) -> bool:
    """Solve a bundle that does not touch the spine, or else sum it up onto that. Returns whether it must wait."""
    level, bundle = key[0], _sum_up(key[0], NODES.receive(key), DIPS.receive(key))
    if not bundle.spine.size:
        _send_solved(networks, key, bundle)
        return False
    nodes = bundle.nodes.take(bundle.spine)
    nodes["is_spine"] = False  # the spine is one more bundle
    SPINE_NODES.send(level, nodes)
    SPINE_DIPS.send(level, bundle.dips)
    return True


@stage(tasks=SPINE_NODES.keys, reads=[SPINE_NODES, SPINE_DIPS], writes=[SOLVED_SPINE], updates=[ENDS])
def stitch_bundles(networks: Networks, level: int) -> None:
    """Solve the spine of a level."""
    bundle = _sum_up(level, SPINE_NODES.receive(level), SPINE_DIPS.receive(level))
    SOLVED_SPINE.write(level, _spread(networks, (level, SPINE), bundle))


@stage(
    tasks=lambda _: [key for key, waits in solve_bundles.results().items() if waits],
    reads=[NODES, DIPS, BELOW_SPINE, SOLVED_SPINE],
    updates=[SOLVED_NODES, ENDS],
    time=5 * PIXEL + 300 * CELL,
)
def finish_bundles(networks: Networks, key: tuple[int, int]) -> None:
    """Solve a bundle that had to wait for the spine."""
    _send_solved(networks, key, _sum_up(key[0], NODES.receive(key), DIPS.receive(key)))


STAGES = stitch_spines, solve_bundles, stitch_bundles, finish_bundles


def _sum_up(level: int, nodes: Array, dips: Array) -> _Bundle:
    """Sum a bundle up onto its ends and the spine. Each node off the spine gets the best height for all above it."""
    nodes = _sorted(nodes)
    places, spine, count = nodes["place"].copy(), np.flatnonzero(nodes["is_spine"]), nodes.size
    receivers = np.append(link_places(places, nodes["receiver"].copy()), places.searchsorted(dips["receiver"]))
    order = forest.upstream_first(receivers)
    ceilings, lengths = np.full(order.size, -np.inf, np.float32), np.zeros(order.size, np.int64)
    beyond = _look_up(BELOW_SPINE, level, places[spine])
    ceilings[spine], lengths[spine] = beyond["highest"], beyond["length"]
    heights = np.concatenate([nodes["height"], dips["height"]], dtype=np.float32)
    best, kinks = descend_with_kinks(receivers.astype(np.uint32), order.astype(np.uint32), heights, ceilings, lengths)
    best[spine], receivers[spine] = heights[spine], spine
    is_spine = np.zeros(order.size + 1, bool)  # the last stands for a kink that nothing spends
    is_spine[spine] = True
    kinks = kinks[is_spine[kinks["spender"]] & ~is_spine[kinks["source"]]]
    joints = forest.find_ends(receivers, order)[kinks["source"]] if kinks.size else spine[:0]
    receivers, order = receivers[:count], order[order < count]
    nodes["height"] = best[:count]
    for field in ("area", "count"):
        nodes[field] = forest.accumulate(receivers, order, nodes[field].copy())
    orders, donor_orders = nodes["order"].copy(), nodes["donor_order"].copy()
    forest.pass_on_orders(receivers, order, orders, donor_orders)
    nodes["order"], nodes["donor_order"] = orders, donor_orders
    return _Bundle(nodes, receivers, order, make_records(DIP, receiver=places[joints], height=kinks["height"]))


def _spread(networks: Networks, key: tuple[int, int], bundle: _Bundle) -> Array:
    """Spread the results upstream from the ends and the spine. A node with no height passes on the one below it."""
    (nodes, receivers, order, _), spine, own = bundle, bundle.spine, np.arange(bundle.nodes.size)
    is_end = (receivers == own) & (nodes["is_spine"] == 0)
    ENDS.write(key, make_records(END, place=nodes["place"][is_end], area=nodes["area"][is_end]))
    sums = {name: nodes[name] for name in ("place", "area", "count", "order")}
    solved = make_records(
        SOLVED, **sums, height=np.fmax(nodes["height"], -np.inf), home=key[1], end=is_end.cumsum() - 1
    )
    solved[spine] = _look_up(SOLVED_SPINE, key[0], nodes["place"][spine])
    heights, ends = solved["height"].copy(), forest.find_ends(receivers, order)
    forest.raise_to_receivers(receivers, order, heights)
    bases = heights.copy()
    bases[spine] = solved["base"][spine]
    streams = forest.find_ends(np.where(solved["area"] >= networks.stream_area, own, receivers), order)
    solved["height"], solved["base"] = heights, bases[streams]
    solved["home"], solved["end"] = solved["home"][ends], solved["end"][ends]
    return solved


def _send_solved(networks: Networks, key: tuple[int, int], bundle: _Bundle) -> None:
    solved = _spread(networks, key, bundle)
    solved["height"][np.isnan(bundle.nodes["height"])] = np.nan
    SOLVED_NODES.send(networks.parts_of(key[0], solved["place"]), solved, key[0])


def _sorted(nodes: Array) -> Array:
    return nodes.take(np.argsort(nodes["place"], kind="stable"))


def _look_up(product: Product, level: int, places: Array) -> Array:
    table = product.view(level) if places.size else np.empty(0, product.dtype)
    return table.take(table["place"].searchsorted(places))
