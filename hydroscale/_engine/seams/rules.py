"""The seam pass: carry values along the rivers by a rule, in the three steps that make it exact across parts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hydroscale._base import Array
from hydroscale._kernels.network import forest
from .graph import CrossingGraph


class Part(Protocol):
    """The network in one tile or chunk. Its nodes are indices into flat maps of values."""

    @property
    def leavers(self) -> Array:
        """The node of each of its crossings."""

    def nodes_at(self, places: Array) -> Array: ...
    def carry(self, rule: "Rule", values: Array) -> None:
        """Apply a rule along all its paths, in place."""

    def carry_to_entries(self, rule: "Rule", values: Array) -> Array:
        """Give the values that a rule from downstream would leave at its entries."""


@dataclass(frozen=True)
class Rule:
    """A kernel that changes values along a forest, and whether a node takes from those upstream or on its path."""

    kernel: Callable[[Array, Array, Array], None]  # of receivers, their order and the values
    is_from_upstream: bool

    def survey(self, part: Part, values: Array) -> Array:
        """Give what a part offers the others: the values at its crossings or its entries. It may change `values`."""
        if not self.is_from_upstream:
            return part.carry_to_entries(self, values)
        part.carry(self, values)
        return values[part.leavers]

    def stitch(self, graph: CrossingGraph, offered: Array) -> Array:
        """Give each crossing the value of all that lies beyond it, from the offers of all parts."""
        if self.is_from_upstream:
            values, receivers = offered.copy(), graph.receivers
        else:
            values = offered[graph.entries]
            receivers = np.where(graph.reaches_land[graph.receivers], graph.receivers, np.arange(values.size))
        self.kernel(receivers, graph.order, values)
        return values

    def recipients(self, graph: CrossingGraph) -> Array:
        """Name the part that needs the value of each crossing."""
        return graph.target_parts if self.is_from_upstream else graph.parts

    def finish(self, part: Part, values: Array, crossings: Array, beyond: Array) -> None:
        """Apply the rule to a part in place, given the crossings that it is the recipient of, and their values."""
        nodes, partners = np.unique(
            part.nodes_at(crossings["target" if self.is_from_upstream else "place"]), return_inverse=True
        )
        # The nodes along the seams and their partners beyond make a forest of single steps.
        joined, receivers = np.concatenate([values[nodes], beyond]), np.arange(nodes.size + beyond.size)
        if self.is_from_upstream:
            receivers[nodes.size :] = partners
        else:
            receivers[partners] = receivers[nodes.size :]
        self.kernel(receivers, np.flatnonzero(receivers != np.arange(receivers.size)), joined)
        values[nodes] = joined[: nodes.size]
        part.carry(self, values)


UPSTREAM_SUM = Rule(forest.add_to_receivers, is_from_upstream=True)
UPSTREAM_LEAST = Rule(forest.lower_receivers, is_from_upstream=True)
PATH_SUM = Rule(forest.sum_downstream, is_from_upstream=False)
PATH_HIGHEST = Rule(forest.raise_to_receivers, is_from_upstream=False)
FIRST_LABEL = Rule(forest.inherit, is_from_upstream=False)  # for each negative value, the first other on its path
