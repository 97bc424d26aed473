"""Find the basins across chunks, and hand their cells to the bundles."""

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import CELL, OUTPUT, Product, Shuffle, make_records, stage
from hydroscale._engine.seams import ENTRY, CrossingGraph, bundles, link_places, rim_mask
from hydroscale._grid import AREA_PER_KM2
from hydroscale._hydrology.exit_graph import LevelKey, LevelLayout, TiledLevels
from hydroscale._hydrology.network import number_basins
from hydroscale._hydrology.network.basins import group_basins
from hydroscale._io.store import layers
from hydroscale._kernels.network import forest

# `gain` is the unit catchment with its inflow, and `area` the fine upstream area at the outlet.
BASIN_CELL = np.dtype(
    [("number", "i8"), ("receiver", "i8"), ("gain", "i8"), ("area", "i8"), ("elevation", "f4"), ("end", "i4")]
)
# A cell at which flow ends or leaves its chunk, with the sums over the cells of the chunk that drain to it.
END = np.dtype([("number", "i8"), ("receiver", "i8"), ("gain", "i8"), ("cells", "i8")])
LABEL = np.dtype([("basin", "i4"), ("group", "i4"), ("home", "i4")])
SPINE_CELLS = 2**18  # upstream: with more a river is part of the spine
CELLS = Product("cells", BASIN_CELL, by="chunk", size=CELL)
ENDS, ENTRIES = Product("ends of chunks", END, by="chunk"), Product("entries of chunks", ENTRY, by="chunk")
LABELS, SPINE_ENTRIES = Product("labels", LABEL, by="chunk"), Shuffle("spine entries", np.int64, by="chunk")
BASIN_IDS = Product("basin ids", np.int32, by="chunk")  # by slot, for methods that give the fraction of each basin


def summarise_basins(layout: LevelLayout, chunk: int, cells: Array, entered: Array) -> None:
    """Write a chunk's cells, and what the stitching needs to know of its rim and the others that water enters."""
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
    CELLS.write(key := (layout.index, chunk), cells)
    ENDS.write(key, ends)
    ENTRIES.write(key, make_records(ENTRY, place=cells["number"][on_rim], departure=cells["end"][on_rim]))


@stage(tasks=lambda levels: range(len(levels.layouts)), reads=[ENDS, ENTRIES], writes=[LABELS, SPINE_ENTRIES])
def stitch_basins(levels: TiledLevels, level: int) -> None:
    """Give each end of a chunk its basin, its group and its bundle."""
    layout, counts = levels.layouts[level], ENDS.counts(ENDS.keys_of(level))
    ends = ENDS.read_all(counts)
    is_pit = ends["receiver"] == ends["number"]
    chunks, by_chunk = np.where(is_pit, -1, layout.chunk_of(ends["receiver"])), {key[1]: counts[key] for key in counts}
    graph = CrossingGraph(by_chunk, ends["receiver"], chunks, lambda chunk: ENTRIES.read((level, chunk)))
    receivers, order = graph.receivers, graph.order
    if (graph.following[~is_pit] < 0).any() or order.size < ends.size:
        raise RuntimeError(
            f"The network of level {layout.level.name} is broken. This is a fault in hydroscale: please report it."
        )
    areas, cells = (forest.accumulate(receivers, order, ends[field].copy()) for field in ("gain", "cells"))
    rows, columns = layout.position(ends["number"][is_pit])
    groups = group_basins(rows, columns, areas[is_pit], cells[is_pit])
    labels = make_records(LABEL, basin=number_basins(areas[is_pit], rows << 32 | columns, groups), group=groups)
    labels = labels[(np.cumsum(is_pit) - 1)[forest.find_ends(receivers, order)]]
    is_heavy = (cells > SPINE_CELLS) & ~is_pit
    is_spine, entries = forest.mark_paths(receivers, receivers[is_heavy]), ends["receiver"][is_heavy]
    labels["home"] = bundles.find_homes(receivers, order, is_spine, layout.chunk_of(ends["number"]))
    LABELS.write_split(counts, labels)
    SPINE_ENTRIES.send(layout.chunk_of(entries), entries, level)


@stage(
    tasks=CELLS.keys,
    reads=[CELLS, LABELS, SPINE_ENTRIES],
    writes=[OUTPUT, BASIN_IDS, *bundles.SENT],
    time=150 * CELL,
    output=1 * CELL,
)
def label_basins(levels: TiledLevels, key: LevelKey) -> None:
    """Write the basins and groups of a chunk, and send its cells to their bundles."""
    layout, chunk, cells, entries = levels.layouts[key[0]], key[1], CELLS.read(key), SPINE_ENTRIES.receive(key)
    labels, numbers = LABELS.read(key).take(cells["end"]), cells["number"].copy()
    if layers.BASFRC in levels.method.declared.extra_layers:
        BASIN_IDS.write(key, np.bincount(numbers % layout.slots, labels["basin"], layout.slots))
    layout.write(layers.BASINS, chunk, numbers, labels["basin"])
    layout.write(layers.GROUP, chunk, numbers, labels["group"])
    sums: dict[str, Array | float] = {"area": cells["gain"], "height": cells["elevation"], "order": 1}
    nodes = make_records(bundles.NODE, place=numbers, receiver=cells["receiver"], **sums)
    if entries.size:
        receivers = link_places(numbers, cells["receiver"].copy())
        nodes["is_spine"] = forest.mark_paths(receivers, numbers.searchsorted(entries))
    bundles.send_part(key[0], nodes, labels["home"], np.empty(0, bundles.DIP), numbers[:0])


@stage(tasks=CELLS.keys, reads=[CELLS, bundles.SOLVED_NODES], writes=[OUTPUT], time=200 * CELL, output=16 * CELL)
def write_basins(levels: TiledLevels, key: LevelKey) -> None:
    """Write the layers of a chunk that depend on whole basins."""
    layout, chunk = levels.layouts[key[0]], key[1]
    solved, cells = bundles.SOLVED_NODES.receive(key), CELLS.read(key)
    numbers = solved["place"].copy()
    errors = solved["area"] - layout.sum_by_cell(chunk, numbers, cells, "area")
    maps = {"uparea": solved["area"] / AREA_PER_KM2, "upaerr": errors / AREA_PER_KM2, "strord": solved["order"]}
    for layer in (layers.UPAREA, layers.UPAERR, layers.STRORD):
        layout.write(layer, chunk, numbers, maps[layer.name])
    if levels.elevation:
        layout.write(layers.ELEVTN, chunk, numbers, solved["height"])
