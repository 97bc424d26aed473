"""What `evaluate` measures on a level, chunk by chunk and then basin group by basin group."""

from functools import partial

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import CELL, PIXEL, Product, Shuffle, make_records, stage
from hydroscale._grid import LENGTH_PER_M
from hydroscale._hydrology.exit_graph import STEMS, WALKED, LevelKey, LevelLayout, walk_from
from hydroscale._hydrology.network import mismatch
from hydroscale._io.store import layers
from hydroscale._kernels.network import forest
from hydroscale._kernels.upscaling.drt import NONE
from hydroscale._kernels.upscaling.walking import NEXT_OUTLET, TO_MOUTH
from .fine import OUTLET_HEIGHTS
from .stores import StoredLevels, read_outlets

STORED = (layers.UPAREA, layers.UPAERR, layers.RIVLEN, layers.RIVLEN_DS, layers.FLWERR, layers.GROUP, layers.SUBARE)
# `receiver` is the next cell along the coarse links, and `next` the one whose outlet the fine river meets first.
MEMBER = np.dtype(
    [
        *((name, "i8") for name in ("number", "receiver", "next", "outlet")),
        *((name, "f8") for name in ("outlet_height", "mean_height")),
        *((layer.name, layer.dtype) for layer in STORED),
    ]
)
BASIN = np.dtype(
    [*((name, "i8") for name in ("mouth", "cells", "erroneous", "wrong")), ("area", "f8"), ("length", "f8")]
)
TALLY = np.dtype([("error", "f8"), ("count", "i8")])
RISES = {"under_10m": (0, 10), "10_to_100m": (10, 100), "over_100m": (100, np.inf)}  # table 1 of the FLOW paper
WRONG = 0.01  # a relative error in upstream area
MEMBERS = Shuffle("members", MEMBER, by="group", size=CELL)
BASINS, TALLIES = Product("coarse basins", BASIN, by="group"), Product("tallies", TALLY, by="group")


@stage(
    tasks=StoredLevels.chunks_with_land, reads=[OUTLET_HEIGHTS, *WALKED], writes=[MEMBERS], time=8 * PIXEL + 1500 * CELL
)
def collect_cells(stored: StoredLevels, key: LevelKey) -> None:
    """Send each cell of a chunk to its group."""
    layout, chunk = stored.layouts[key[0]], key[1]
    window = layout.chunks.window(chunk)
    outlets = read_outlets(stored, layout, window)["pixel"]
    land = np.nonzero(outlets != NONE)
    down, right = (steps[land] for steps in stored.read_steps(layout, window))
    cells = make_records(
        MEMBER,
        number=layout.numbers_in(window)[land],
        receiver=layout.number(land[0] + window.top + down, land[1] + window.left + right),
        outlet=outlets[land],
        **{layer.name: stored.read(layout, layer, window)[land] for layer in STORED},
    )
    cells["next"] = _follow_rivers(stored, layout, cells)
    total = partial(layout.sum_by_cell, chunk, cells["number"], OUTLET_HEIGHTS.receive(key))
    with np.errstate(invalid="ignore"):
        cells["outlet_height"] = total("at_outlet") / total("known") / 1000
        cells["mean_height"] = total("summed") / total("pixels") / 1000
    MEMBERS.send(cells["group"], cells, key[0])


def _follow_rivers(stored: StoredLevels, layout: LevelLayout, cells: Array) -> Array:
    """Find the cell of the next outlet on each one's fine river, and refuse a river that is not the stored one."""
    fine = layout.level.fine
    rows, columns = np.divmod(cells["outlet"], fine.width)
    tiles = stored.tiles.part_of(rows, columns)
    differs = ~np.isin(tiles, STEMS.keys())
    if not differs.any():
        walkers = walk_from(stored, layout, cells["outlet"], [NEXT_OUTLET])
        differs = ~np.isclose(walkers["length"][:, 0] / LENGTH_PER_M, cells["rivlen_ds"])
    if differs.any():
        place = fine.describe_at(rows[differs][0], columns[differs][0])
        raise mismatch(stored.directions, f"the river below {place} takes another course")
    return walkers["cell"][:, 0]


@stage(tasks=MEMBERS.keys, reads=[MEMBERS, *WALKED], writes=[BASINS, TALLIES], time=700 * CELL)
def score_groups(stored: StoredLevels, key: LevelKey) -> tuple[dict[str, float], float]:
    """Measure a group's basins and tally its area errors. Returns its sums over cells, and its largest error."""
    layout, cells = stored.layouts[key[0]], MEMBERS.receive(key)
    receivers = np.searchsorted(cells["number"], cells["receiver"])
    fine_areas = cells["uparea"] - cells["upaerr"]
    relative = np.abs(cells["upaerr"]) / fine_areas
    order, mouths = forest.upstream_first(receivers), _find_mouths(stored, layout, cells)
    ends = forest.find_ends(receivers, order)
    BASINS.write(key, _basins(cells, receivers, order, ends, mouths, relative > WRONG))
    errors, counts = np.unique(_three_digits(cells["upaerr"]), return_counts=True)
    TALLIES.write(key, make_records(TALLY, error=errors, count=counts))
    terms = {
        "cells": np.ones(cells.size),
        "erroneous": cells["flwerr"],
        "wrong": relative > WRONG,
        "relative": relative,
        "area": fine_areas,
        "squared_area": fine_areas**2,
        "squared_error": cells["upaerr"] ** 2,
        "misdirected": cells["subare"] * (mouths != mouths[ends]) / 1e6,
    }
    for kind in ("outlet", "mean"):
        rises = cells[f"{kind}_height"][receivers] - cells[f"{kind}_height"]
        terms |= {f"{kind}_{name}": (low < rises) & (rises <= high) for name, (low, high) in RISES.items()}
    return {name: float(values.sum()) for name, values in terms.items()}, float(np.abs(cells["upaerr"]).max())


def _find_mouths(stored: StoredLevels, layout: LevelLayout, cells: Array) -> Array:
    """Find the place of the fine pit that each outlet of a group drains to.

    Only the last of the group's outlets on a river walks there, so a long river is not walked once for each cell.
    """
    own, found = np.arange(cells.size), np.searchsorted(cells["number"], cells["next"]) % cells.size
    following = np.where(cells["number"][found] == cells["next"], found, own)
    is_last = following == own
    walkers = walk_from(stored, layout, cells["outlet"][is_last], [TO_MOUTH])[:, 0]
    mouths = walkers["row"].astype(np.int64) * layout.level.fine.width + walkers["column"]
    return mouths[(np.cumsum(is_last) - 1)[forest.find_ends(following, forest.upstream_first(following))]]


def _basins(cells: Array, receivers: Array, order: Array, ends: Array, mouths: Array, is_wrong: Array) -> Array:
    own = np.arange(cells.size)
    pits, donors = np.flatnonzero(receivers == own), np.flatnonzero(receivers != own)
    donors = donors[np.argsort(-cells["uparea"][donors], kind="stable")]
    fed, largest = np.unique(receivers[donors], return_index=True)
    along_stems = own.copy()
    along_stems[donors[largest]] = fed
    lengths = cells["rivlen_ds"].astype(np.float64) + cells["rivlen"] * ~np.isin(own, fed)
    return make_records(
        BASIN,
        mouth=mouths[pits],
        cells=np.bincount(ends)[pits],
        erroneous=np.bincount(ends, cells["flwerr"])[pits],
        wrong=np.bincount(ends, is_wrong)[pits],
        area=cells["uparea"][pits],
        length=np.bincount(forest.find_ends(along_stems, order), lengths)[pits],
    )


def _three_digits(values: Array) -> Array:
    """Round to three digits. That keeps the order, so percentiles of a tally are the true ones, rounded."""
    scale = 10 ** (2 - np.floor(np.log10(np.where(values == 0, 1, np.abs(values)))))
    return np.rint(values * scale) / scale
