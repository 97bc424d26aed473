"""Find the basins across chunks, and hand their cells to the bundles."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine import bundles
from hydroscale._engine.joining import RIM, link_departures, link_places, rim_mask
from hydroscale._engine.scratch import Slips, make_records
from hydroscale._grid.geodesy import AREA_PER_KM2
from hydroscale._hydrology.exit_graph.plan import Layout, Part, Plan
from hydroscale._io.store import layers
from hydroscale._kernels.network import forest
from hydroscale._workflows.coarse.upscale.pfafstetter import group_basins

# `gain` is the unit catchment with its inflow, and `area` the fine upstream area at the outlet.
CELL = np.dtype(
    [("number", "i8"), ("receiver", "i8"), ("gain", "i8"), ("area", "i8"), ("elevation", "f4"), ("end", "i4")]
)
# A cell at which flow ends or leaves its chunk, with the sums over the cells of the chunk that drain to it.
END = np.dtype([("number", "i8"), ("receiver", "i8"), ("gain", "i8"), ("cells", "i8")])
LABEL = np.dtype([("basin", "i4"), ("group", "i4"), ("home", "i4")])
SPINE_CELLS = 2**18  # upstream: with more a river is part of the spine


def summarise_basins(layout: Layout, chunk: int, cells: Array, entered: Array) -> None:
    """Save a chunk's cells, and what the stitching needs to know of its rim and the others that water enters."""
    slots, own = cells["number"] - chunk * layout.slots, np.arange(cells.size)
    index_of_slot = np.zeros(layout.slots, np.int64)
    index_of_slot[slots] = own
    receivers = np.where(
        cells["receiver"] // layout.slots == chunk, index_of_slot[cells["receiver"] % layout.slots], own
    )
    order, is_end = forest.upstream_first(receivers), receivers == own
    cells["end"] = (np.cumsum(is_end) - 1)[forest.find_ends(receivers, order)]
    gains = forest.accumulate(receivers, order, cells["gain"].copy())[is_end]
    ends = make_records(
        END,
        number=cells["number"][is_end],
        receiver=cells["receiver"][is_end],
        gain=gains,
        cells=np.bincount(cells["end"]),
    )
    on_rim = rim_mask(layout.chunks.window(chunk).shape)[slots // layout.edge, slots % layout.edge]
    on_rim[index_of_slot[entered % layout.slots]] = True
    layout.scratch.save("cells", chunk, cells)
    layout.scratch.save("ends", chunk, ends)
    layout.scratch.save("rim", chunk, make_records(RIM, place=cells["number"][on_rim], departure=cells["end"][on_rim]))


def stitch_basins(plan: Plan, level: int, chunks: list[int]) -> None:
    layout = plan.layouts[level]
    ends, counts = layout.scratch.load_joined("ends", chunks, END)
    is_pit = ends["receiver"] == ends["number"]
    following = link_departures(
        layout.scratch, counts, ends["receiver"], np.where(is_pit, -1, ends["receiver"] // layout.slots)
    )
    receivers = np.where(is_pit, np.arange(ends.size), following)
    order = forest.upstream_first(receivers)
    if (following[~is_pit] < 0).any() or order.size < ends.size:
        raise RuntimeError(
            f"The network of level {layout.level.name} is broken. This is a fault in hydroscale: please report it."
        )
    areas, cells = (forest.accumulate(receivers, order, ends[field].copy()) for field in ("gain", "cells"))
    rows, columns = layout.position(ends["number"][is_pit])
    groups = group_basins(rows, columns, areas[is_pit], cells[is_pit])
    labels = make_records(LABEL, group=groups)
    labels["basin"][np.lexsort((columns, rows, -areas[is_pit], groups))] = np.arange(1, groups.size + 1)
    labels = labels[(np.cumsum(is_pit) - 1)[forest.find_ends(receivers, order)]]
    is_heavy = (cells > SPINE_CELLS) & ~is_pit
    is_spine, entries = forest.mark_paths(receivers, receivers[is_heavy]), ends["receiver"][is_heavy]
    labels["home"] = bundles.find_homes(receivers, order, is_spine, layout.chunk_of(ends["number"]))
    layout.scratch.save_split("labels", counts, labels)
    for chunk in chunks:
        layout.scratch.save("spine entries", chunk, entries[layout.chunk_of(entries) == chunk])


def network_of(layout: Layout) -> bundles.Network:
    return bundles.Network(layout.scratch.within("basins"), layout.chunk_of)


def label_cells(plan: Plan, key: Part) -> bundles.Mail:
    layout, chunk = plan.layouts[key[0]], key[1]
    cells, entries = layout.scratch.load("cells", chunk, CELL), layout.scratch.load("spine entries", chunk, np.int64)
    labels, numbers = layout.scratch.load("labels", chunk, LABEL).take(cells["end"]), cells["number"].copy()
    layout.write(layers.BASINS, chunk, numbers, labels["basin"])
    layout.write(layers.GROUP, chunk, numbers, labels["group"])
    sums: dict[str, Array | float] = {"area": cells["gain"], "height": cells["elevation"], "order": 1}
    nodes = make_records(bundles.NODE, place=numbers, receiver=cells["receiver"], **sums)
    if entries.size:
        receivers = link_places(numbers, cells["receiver"].copy())
        nodes["is_spine"] = forest.mark_paths(receivers, numbers.searchsorted(entries))
    return network_of(layout).post(chunk, nodes, labels["home"], np.empty(0, bundles.DIP), numbers[:0])


def write_solved(plan: Plan, key: Part, slips: Slips) -> None:
    layout, chunk = plan.layouts[key[0]], key[1]
    solved, cells = network_of(layout).receive(slips), layout.scratch.load("cells", chunk, CELL)
    numbers = solved["place"].copy()
    errors = solved["area"] - layout.sum_by_cell(chunk, numbers, cells, "area")
    maps = {"uparea": solved["area"] / AREA_PER_KM2, "upaerr": errors / AREA_PER_KM2, "strord": solved["order"]}
    for layer in (layers.UPAREA, layers.UPAERR, layers.STRORD):
        layout.write(layer, chunk, numbers, maps[layer.name])
    if plan.elevation:
        layout.write(layers.ELEVTN, chunk, numbers, solved["height"])
