"""Find the basins across chunks, and solve what depends on a whole basin group by group."""

import numpy as np

from hydroscale._engine.scratch import Slips, join, make_records
from hydroscale._engine.seams import RIM, link_departures, rim_mask
from hydroscale._grid.geodesy import AREA_PER_KM2
from hydroscale._io import layers
from hydroscale._kernels import forest
from hydroscale._kernels.least_modification import adjust_elevation
from hydroscale._types import Array
from hydroscale._upscale.pfafstetter import group_basins
from hydroscale._upscale.plan import Layout, Plan

# `gain` is the unit catchment with its inflow, and `area` the fine upstream area at the outlet.
CELL = np.dtype(
    [("number", "i8"), ("receiver", "i8"), ("gain", "i8"), ("area", "i8"), ("elevation", "f4"), ("end", "i4")]
)
# A cell at which flow ends or leaves its chunk, with the sums over the cells of the chunk that drain to it.
END = np.dtype([("number", "i8"), ("receiver", "i8"), ("gain", "i8"), ("cells", "i8")])
LABEL = np.dtype([("basin", "i4"), ("group", "i4"), ("task", "i4")])
SOLVED = np.dtype([("number", "i8"), ("uparea", "f8"), ("upaerr", "f8"), ("elevtn", "f4"), ("strord", "i4")])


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
    by_chunk = [layout.scratch.load("ends", chunk, END) for chunk in chunks]
    counts, ends = {chunk: part.size for chunk, part in zip(chunks, by_chunk, strict=True)}, join(by_chunk, END)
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
    areas, cells = (forest.accumulate(receivers, order, ends[field].copy())[is_pit] for field in ("gain", "cells"))
    rows, columns = layout.position(ends["number"][is_pit])
    groups = group_basins(rows, columns, areas, cells)
    labels = make_records(LABEL, group=groups, task=np.unique(groups, return_inverse=True)[1])
    labels["basin"][np.lexsort((columns, rows, -areas, groups))] = np.arange(1, groups.size + 1)
    labels = labels[(np.cumsum(is_pit) - 1)[forest.find_ends(receivers, order)]]
    for chunk, part in zip(chunks, np.split(labels, np.cumsum(list(counts.values()))), strict=False):
        layout.scratch.save("labels", chunk, part)


def label_cells(plan: Plan, key: tuple[int, int]) -> Slips:
    layout, chunk = plan.layouts[key[0]], key[1]
    cells = layout.scratch.load("cells", chunk, CELL)
    labels = layout.scratch.load("labels", chunk, LABEL).take(cells["end"])
    layout.write(layers.BASINS, chunk, cells["number"], labels["basin"])
    layout.write(layers.GROUP, chunk, cells["number"], labels["group"])
    return layout.scratch.send("members", chunk, labels["task"], cells)


def solve_group(plan: Plan, key: tuple[int, int], slips: Slips) -> Slips:
    layout = plan.layouts[key[0]]
    cells = layout.scratch.receive("members", slips, CELL)
    numbers = cells["number"].copy()  # rising, as mail arrives chunk by chunk
    receivers = np.searchsorted(numbers, cells["receiver"])
    order = forest.upstream_first(receivers)
    uparea = forest.accumulate(receivers, order, cells["gain"].copy())
    solved = make_records(
        SOLVED,
        number=numbers,
        uparea=uparea / AREA_PER_KM2,
        upaerr=(uparea - cells["area"]) / AREA_PER_KM2,
        strord=forest.strahler_order(receivers, order),
    )
    if plan.elevation:
        solved["elevtn"] = adjust_elevation(receivers, order, cells["elevation"].copy())
    return layout.scratch.send("solved", key[1], numbers // layout.slots, solved)


def write_solved(plan: Plan, key: tuple[int, int], slips: Slips) -> None:
    layout, chunk = plan.layouts[key[0]], key[1]
    solved = layout.scratch.receive("solved", slips, SOLVED)
    for layer in [layers.UPAREA, layers.UPAERR, layers.STRORD] + [layers.ELEVTN] * bool(plan.elevation):
        layout.write(layer, chunk, solved["number"], solved[layer.name])
