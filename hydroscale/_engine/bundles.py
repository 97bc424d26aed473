"""Solve what depends on a whole basin, in tasks whose size does not follow the basin.

A network lies in parts: tiles or chunks. Its *spine* is the rivers from where they enter a part with much behind
them. All else is small basins and tributaries of the spine, which are *bundled* by the part where they end or join.
Bundles are summed up onto the spine, one task solves that, and the bundles take their results from it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.joining import link_places
from hydroscale._engine.scratch import Scratch, Slips, deliver_by_level, make_records
from hydroscale._kernels.network import forest
from hydroscale._kernels.network.least_modification import descend_with_kinks

SUMS = [("area", "i8"), ("count", "i8"), ("height", "f4"), ("order", "u1")]
NODE = np.dtype([("place", "i8"), ("receiver", "i8"), *SUMS, ("donor_order", "u1"), ("is_spine", "u2")])
# A low pixel beside a node, which has a say in how far the node is cut down.
DIP = np.dtype([("receiver", "i8"), ("height", "f8")])
# `base` is the height of the first stream on the path. `end` counts among the ENDs of `home`: a bundle, or SPINE.
SOLVED = np.dtype([("place", "i8"), *SUMS, ("base", "f4"), ("home", "i4"), ("end", "i4")], align=True)
END = np.dtype([("place", "i8"), ("area", "i8")])
BEYOND = np.dtype([("place", "i8"), ("length", "i8"), ("highest", "f8")])
SPINE = -1
Key = tuple[int, int]  # a network, and one of its parts or bundles
Mail = Sequence[Slips]  # of nodes and of dips


@dataclass(frozen=True)
class Network:
    scratch: Scratch
    part_of: Callable[[Array], Array]  # places
    stream_area: int = 0

    def post(self, part: int, nodes: Array, homes: Array, dips: Array, dip_homes: Array) -> Mail:
        self.scratch.save("spine", part, nodes[nodes["is_spine"] > 0])
        return self.scratch.send("nodes", part, homes, nodes), self.scratch.send("dips", part, dip_homes, dips)

    def receive(self, slips: Slips) -> Array:
        return self.scratch.receive("solved", slips, SOLVED)


class _Bundle(NamedTuple):
    nodes: Array  # sorted by place, with the sums of what drains to them without passing the spine
    receivers: Array  # cut off at the spine
    order: Array
    dips: Array  # for the spine

    @property
    def spine(self) -> Array:
        return np.flatnonzero(self.nodes["is_spine"])


def find_homes(receivers: Array, order: Array, is_spine: Array, parts: Array) -> Array:
    """For a graph of the seams: the part in which each path ends or joins the spine."""
    return parts[forest.find_ends(np.where(is_spine, np.arange(receivers.size), receivers), order)]


def solve(job: Job, networks: Sequence[Network], posted: Mapping[Key, Mail]) -> tuple[dict[Key, Slips], list[Key]]:
    """Returns the slips for each part to `receive`, and the homes that have saved their "ends"."""
    indices, mail = range(len(networks)), _deliver(posted)
    parts = {index: ([part for own, part in posted if own == index],) for index in indices}
    spined = [index for index, count in job.run("stitch spines", _survey_spine, networks, parts).items() if count]
    results = job.run("solve bundles", _solve_bundle, networks, {key: (own,) for key, own in mail.items()})
    reduced = {key: result["reduced"] for key, result in results.items() if "reduced" in result}
    spines = _deliver(reduced)
    job.run("stitch bundles", _solve_spine, networks, {index: (spines[index, 0],) for index in spined})
    results |= job.run("finish bundles", _finish_bundle, networks, {key: (mail[key],) for key in reduced})
    solved = deliver_by_level({key: result["solved"] for key, result in results.items()})
    return solved, [*results, *((index, SPINE) for index in spined)]


def _deliver(sent: Mapping[Key, Mail]) -> dict[Key, Mail]:
    nodes, dips = (deliver_by_level({key: mail[topic] for key, mail in sent.items()}) for topic in (0, 1))
    return {key: (slips, dips[key]) for key, slips in nodes.items()}


def _survey_spine(networks: Sequence[Network], index: int, parts: list[int]) -> int:
    """Save what lies below each of its nodes: that bounds the dips that can matter."""
    scratch = networks[index].scratch
    nodes = _sorted(scratch.load_joined("spine", parts, NODE)[0])
    receivers = link_places(nodes["place"].copy(), nodes["receiver"].copy())
    order, highest = forest.upstream_first(receivers), np.fmax(nodes["height"], -np.inf)
    lengths = (receivers != np.arange(nodes.size)).astype(np.int64)
    forest.raise_to_receivers(receivers, order, highest)
    forest.sum_downstream(receivers, order, lengths)
    highest = np.where(lengths > 0, highest[receivers], -np.inf)
    scratch.save("beyond", 0, make_records(BEYOND, place=nodes["place"], length=lengths, highest=highest))
    return nodes.size


def _solve_bundle(networks: Sequence[Network], key: Key, mail: Mail) -> dict[str, object]:
    network, home = networks[key[0]], key[1]
    bundle = _sum_up(network.scratch, ("nodes", "dips"), mail)
    if not bundle.spine.size:
        return {"solved": _post_solved(network, home, bundle)}
    nodes = bundle.nodes.take(bundle.spine)
    nodes["is_spine"] = False  # the spine is one more bundle
    topics = {"spine nodes": nodes, "spine dips": bundle.dips}
    return {"reduced": [network.scratch.send(topic, home, np.zeros(own.size), own) for topic, own in topics.items()]}


def _solve_spine(networks: Sequence[Network], index: int, mail: Mail) -> None:
    network = networks[index]
    bundle = _sum_up(network.scratch, ("spine nodes", "spine dips"), mail)
    network.scratch.save("solved spine", 0, _spread(network, SPINE, bundle))


def _finish_bundle(networks: Sequence[Network], key: Key, mail: Mail) -> dict[str, Slips]:
    network = networks[key[0]]
    return {"solved": _post_solved(network, key[1], _sum_up(network.scratch, ("nodes", "dips"), mail))}


def _sum_up(scratch: Scratch, topics: tuple[str, str], mail: Mail) -> _Bundle:
    """Each node off the spine gets the height that is best for all above it."""
    nodes, dips = _sorted(scratch.receive(topics[0], mail[0], NODE)), scratch.receive(topics[1], mail[1], DIP)
    places, spine, count = nodes["place"].copy(), np.flatnonzero(nodes["is_spine"]), nodes.size
    receivers = np.append(link_places(places, nodes["receiver"].copy()), places.searchsorted(dips["receiver"]))
    order = forest.upstream_first(receivers)
    ceilings, lengths = np.full(order.size, -np.inf, np.float32), np.zeros(order.size, np.int64)
    beyond = _look_up(scratch, "beyond", BEYOND, places[spine])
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


def _spread(network: Network, home: int, bundle: _Bundle) -> Array:
    """A node with no height binds nothing, and passes on the height below it."""
    (nodes, receivers, order, _), spine, own = bundle, bundle.spine, np.arange(bundle.nodes.size)
    is_end = (receivers == own) & (nodes["is_spine"] == 0)
    network.scratch.save("ends", home, make_records(END, place=nodes["place"][is_end], area=nodes["area"][is_end]))
    sums = {name: nodes[name] for name in ("place", "area", "count", "order")}
    solved = make_records(SOLVED, **sums, height=np.fmax(nodes["height"], -np.inf), home=home, end=is_end.cumsum() - 1)
    solved[spine] = _look_up(network.scratch, "solved spine", SOLVED, nodes["place"][spine])
    heights, ends = solved["height"].copy(), forest.find_ends(receivers, order)
    forest.raise_to_receivers(receivers, order, heights)
    bases = heights.copy()
    bases[spine] = solved["base"][spine]
    streams = forest.find_ends(np.where(solved["area"] >= network.stream_area, own, receivers), order)
    solved["height"], solved["base"] = heights, bases[streams]
    solved["home"], solved["end"] = solved["home"][ends], solved["end"][ends]
    return solved


def _post_solved(network: Network, home: int, bundle: _Bundle) -> Slips:
    solved = _spread(network, home, bundle)
    solved["height"][np.isnan(bundle.nodes["height"])] = np.nan
    return network.scratch.send("solved", home, network.part_of(solved["place"]), solved)


def _sorted(nodes: Array) -> Array:
    return nodes.take(np.argsort(nodes["place"], kind="stable"))


def _look_up(scratch: Scratch, topic: str, dtype: np.dtype, places: Array) -> Array:
    table = scratch.view(topic, 0, dtype) if places.size else np.empty(0, dtype)
    return table.take(table["place"].searchsorted(places))
