"""Sort the cells of a level into groups of whole basins, which tasks then hold one at a time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from hydroscale._base import Array, Box, InputError
from hydroscale._engine.runtime import CELL, Chunks, ClientOnly, Product, Run, Shuffle, make_records, stage
from hydroscale._engine.seams import link_places
from hydroscale._engine.seams.chunks import loop_error, open_chunk
from hydroscale._grid import Axes, Window, as_indices
from hydroscale._hydrology.analysis import clipping
from hydroscale._hydrology.analysis.network import Network
from hydroscale._kernels.network import forest

NEEDED = ("group", "basins", "subare", "uparea", "rivlen", "rivlen_ds", "strord", "flwerr")
OPTIONAL = ("rivslp", "rivwth", "elevtn")  # NaN where the level lacks them
LEVEL_CELL = np.dtype(
    [
        *[(name, "i8") for name in ("place", "target")],
        *[(name, "f8") for name in ("x", "y", "subare", "uparea")],
        *[(name, "f4") for name in ("rivlen", "rivlen_ds", *OPTIONAL)],
        *[(name, "i4") for name in ("basins", "lake")],
        *[(name, "u1") for name in ("strord", "flwerr", "flwdir", "is_cut")],
    ]
)
WIDTH = np.dtype([("place", "i8"), ("x", "f8"), ("y", "f8"), ("uparea", "f8"), ("rivwth", "f8")])
GROUPS = Shuffle("cells by group", LEVEL_CELL, by="group", size=CELL)
MEASURED = Product("measured widths", WIDTH, by="chunk")


class Cut(NamedTuple):
    basin: Any
    outlet: Any
    bbox: Box | None

    @property
    def is_asked(self) -> bool:
        return any(option is not None for option in self)

    def apply(self, whole: Network) -> tuple[Network, Window, da.Array]:
        """Cut a network. Gives what is left, where that lies in the whole, and the cells where a path was cut."""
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
        """Find the first marked cell on each cell's path, or -1."""
        firsts = np.where(is_marked, np.arange(self.cells.size), -1)
        forest.inherit(self.receivers, self.order, firsts)
        return firsts


def load_group(axes: Axes, group: int) -> Basins:
    cells = GROUPS.receive(group)
    cells = cells.take(np.argsort(cells["place"], kind="stable"))
    receivers = link_places(cells["place"].copy(), cells["target"].copy())
    order = forest.upstream_first(receivers)
    if order.size < cells.size:
        raise loop_error(axes, *as_indices(np.delete(cells["place"], order)[0]))
    return Basins(cells, receivers, order)


@dataclass(frozen=True)
class _Layers:
    names: list[str]
    tasks: ClientOnly[Chunks]


@stage(tasks=lambda given: given.tasks.value, writes=[GROUPS, MEASURED], time=700 * CELL)
def collect_cells(given: _Layers, part: int, *blocks: Array) -> None:
    """Send the cells of a chunk to their groups, and keep those that have a width."""
    chunk, maps = open_chunk(*blocks)
    fields = {name: values[chunk.is_land] for name, values in zip(given.names, maps, strict=True)}
    groups, links = fields.pop("group"), {"place": chunk.places[chunk.is_land], "target": chunk.targets[chunk.is_land]}
    cells = make_records(LEVEL_CELL, **links, **dict.fromkeys(OPTIONAL, np.nan) | fields)
    GROUPS.send(groups.astype(np.int64), cells)
    measured = cells[cells["rivwth"] > 0]
    MEASURED.write(part, make_records(WIDTH, **{name: measured[name] for name in WIDTH.names or ()}))


def collect(run: Run, network: Network, is_cut: da.Array, name: str) -> None:
    """Run `collect_cells` on a level."""
    if missing := [layer for layer in NEEDED if layer not in network.data] + ["outlon"] * (not network.outlet_names):
        raise InputError(f"{name} lacks the layers {', '.join(missing)}. Give the level whole, or make it again.")
    maps = {layer: network.map(layer) for layer in (*NEEDED, *OPTIONAL, "flwdir", "lake") if layer in network.data}
    maps |= {"is_cut": is_cut, **dict(zip("xy", map(network.map, network.outlet_names), strict=True))}
    run.execute([collect_cells], _Layers(list(maps), ClientOnly(network.chunked.tasks(*maps.values()))))
    if GROUPS.is_empty:
        raise InputError(f"{name} has no land. Check the level and how it was selected.")
