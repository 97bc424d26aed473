"""Sort the cells of a level into groups of whole basins, which tasks then hold one at a time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from hydroscale._base.errors import InputError
from hydroscale._base.types import Array, Box
from hydroscale._engine.chunked import Piece, as_indices, loop_error
from hydroscale._engine.job import Job
from hydroscale._engine.joining import link_places
from hydroscale._engine.scratch import Scratch, Slips, deliver, join, make_records
from hydroscale._grid.axes import Axes
from hydroscale._grid.windows import Window
from hydroscale._hydrology.analysis import clipping
from hydroscale._hydrology.analysis.network import Network
from hydroscale._kernels.network import forest

NEEDED = ("group", "basins", "subare", "uparea", "rivlen", "rivlen_ds", "strord", "flwerr")
OPTIONAL = ("rivslp", "rivwth", "elevtn")  # NaN where the level lacks them
CELL = np.dtype(
    [
        *[(name, "i8") for name in ("place", "target")],
        *[(name, "f8") for name in ("x", "y", "subare", "uparea")],
        *[(name, "f4") for name in ("rivlen", "rivlen_ds", *OPTIONAL)],
        ("basins", "i4"),
        *[(name, "u1") for name in ("strord", "flwerr", "flwdir", "is_cut")],
    ]
)
WIDTH = np.dtype([("place", "i8"), ("x", "f8"), ("y", "f8"), ("uparea", "f8"), ("rivwth", "f8")])


class Cut(NamedTuple):
    basin: Any
    outlet: Any
    bbox: Box | None

    @property
    def is_asked(self) -> bool:
        return any(option is not None for option in self)

    def apply(self, whole: Network) -> tuple[Network, Window, da.Array]:
        """What is left, where that lies in the whole, and the cells at which a path was cut."""
        if not self.is_asked:
            return whole, whole.axes.whole, da.zeros_like(whole.is_land)
        window, is_chosen = clipping.select(whole, *self)
        data, is_cut = clipping.clip(whole, window, is_chosen)
        return Network(data), window, is_cut


class Basins(NamedTuple):
    cells: Array  # sorted by place
    receivers: Array
    order: Array

    @property
    def is_end(self) -> Array:
        return self.receivers == np.arange(self.cells.size)

    @property
    def gains(self) -> Array:
        """The area in m2 that enters at each cell: its unit catchment, and any inflow from outside."""
        donated = np.bincount(self.receivers, self.cells["uparea"] * ~self.is_end, self.cells.size)
        return np.maximum((self.cells["uparea"] - donated) * 1e6, 0)

    def first_among(self, is_marked: Array) -> Array:
        """The first marked cell on each cell's path, or -1."""
        firsts = np.where(is_marked, np.arange(self.cells.size), -1)
        forest.inherit(self.receivers, self.order, firsts)
        return firsts


@dataclass(frozen=True)
class Groups:
    axes: Axes
    scratch: Scratch
    slips: dict[int, Slips]

    @property
    def tasks(self) -> dict[int, tuple[()]]:
        return dict.fromkeys(sorted(self.slips), ())

    def load(self, group: int) -> Basins:
        cells = self.scratch.receive("cells", self.slips[group], CELL)
        cells = cells.take(np.argsort(cells["place"], kind="stable"))
        receivers = link_places(cells["place"].copy(), cells["target"].copy())
        order = forest.upstream_first(receivers)
        if order.size < cells.size:
            raise loop_error(self.axes, *as_indices(np.delete(cells["place"], order)[0]))
        return Basins(cells, receivers, order)


def collect(job: Job, network: Network, is_cut: da.Array, name: str) -> tuple[Groups, Array]:
    """Also returns the cells that have a width, sorted by place."""
    if missing := [layer for layer in NEEDED if layer not in network.data] + ["outlon"] * (not network.outlet_names):
        raise InputError(f"{name} lacks the layers {', '.join(missing)}. Give the level whole, or make it again.")
    maps = {layer: network.map(layer) for layer in (*NEEDED, *OPTIONAL, "flwdir") if layer in network.data}
    maps |= {"is_cut": is_cut, **dict(zip("xy", map(network.map, network.outlet_names), strict=True))}
    with job.computing("collect cells"):
        sent = network.chunked.each(partial(_post, job.scratch, list(maps)), *maps.values())
    slips = deliver({sender: slips for sender, slips, _ in sent})
    if not slips:
        raise InputError(f"{name} has no land. Check the level and how it was selected.")
    widths = join((widths for *_, widths in sent), WIDTH)
    return Groups(network.axes, job.scratch, dict(slips)), widths.take(np.argsort(widths["place"]))


def _post(scratch: Scratch, names: list[str], piece: Piece, *maps: Array) -> tuple[int, Slips, Array]:
    layers = {name: values[piece.is_land] for name, values in zip(names, maps, strict=True)}
    groups, members = np.unique(layers.pop("group").astype(np.int64), return_inverse=True)
    links = {"place": piece.places[piece.is_land], "target": piece.targets[piece.is_land]}
    cells, sender = make_records(CELL, **links, **dict.fromkeys(OPTIONAL, np.nan) | layers), int(piece.places[0])
    slips = [(int(groups[member]), *rest) for member, *rest in scratch.send("cells", sender, members, cells)]
    measured = cells[cells["rivwth"] > 0]
    return sender, slips, make_records(WIDTH, **{name: measured[name] for name in WIDTH.names or ()})  # type: ignore[return-value]
