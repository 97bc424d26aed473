"""Solve everything that depends on a whole river, exactly across tiles.

A trunk is a path that starts where water enters a tile, or a pixel where flow leaves the tile or ends. All else
in a tile hangs on a trunk and can be summed up there. The trunks are then solved in bundles.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import PIXEL, RIM, Product, Shuffle, Step, make_records, stage
from hydroscale._engine.seams import PATH_HIGHEST, PATH_SUM, UPSTREAM_SUM, Seams, Tile, bundles
from hydroscale._grid import AREA_PER_KM2, TiledGrid
from hydroscale._hydrology.conditioning import ELEVATION, TILE_MEMORY
from hydroscale._hydrology.network import number_basins, spread_rows
from hydroscale._kernels.network import branches, d8, forest
from hydroscale._kernels.network.least_modification import descend_with_kinks

SPINE_RIM = 2**15  # pixels on rims upstream: with more a river is part of the spine
FINAL = Product("final codes", np.uint8, by="tile", size=PIXEL)  # with a ring around them
SEAMS = Seams("final")
# For each entry of a tile, its path up to the seam. For each crossing, all of its path beyond, and its bundle.
PATH = np.dtype([("length", "i8"), ("highest", "f4"), ("home", "i4")])
PATHS_WITHIN = Product("paths within", PATH, by="tile", size=RIM)
PATHS_BEYOND = Product("paths beyond", PATH, by="tile", size=0.4 * RIM)
INLETS = Shuffle("inlets", [("place", "i8"), ("is_spine", "?")], by="tile", size=0.4 * RIM)
BEST_HEIGHTS = Product("best heights", np.float32, by="tile", size=PIXEL)
BASIN_NUMBERS = Product("basin numbers", np.int32, by="bundle")
SURVEYED = FINAL, PATHS_WITHIN, *SEAMS.products  # what `survey_rim` writes
SOLVED_TRUNKS = FINAL, BEST_HEIGHTS, bundles.SOLVED_NODES, BASIN_NUMBERS  # what `spread_over_tile` reads


@dataclass(frozen=True, kw_only=True)
class TrunkNetwork(TiledGrid):
    stream_area: int = 0  # in the unit of `pixel_areas`

    def parts_of(self, _level: int, places: Array) -> Array:
        return self.tiles_of(places)


def survey_rim(tile: Tile) -> None:
    """Keep the final codes of a tile, and show the others where the paths from its rim lead."""
    heights = ELEVATION.read_window(tile.tiled, tile.padded.window.grown(1)).ravel()
    lengths = PATH_SUM.survey(tile, np.broadcast_to(np.int64(1), heights.size))
    PATHS_WITHIN.write(tile.number, make_records(PATH, length=lengths, highest=PATH_HIGHEST.survey(tile, heights)))
    FINAL.write(tile.number, tile.codes)
    SEAMS.survey(tile)


def _sum_up_to(network: TrunkNetwork, tile: int, receivers: Array, order: Array, trunk: Array) -> branches.Sums:
    """Sum the branches of a tile onto its trunks. This cuts the `receivers` off there."""
    receivers[trunk], size = trunk, receivers.size
    areas = spread_rows(network.pixel_areas, network.tiles.window(tile)).ravel()
    sums = branches.Sums(areas, np.ones(size, np.int64), np.ones(size, np.uint8), np.zeros(size, np.uint8))
    branches.sum_branches(receivers, order, sums)
    return sums


@stage(reads=[PATHS_WITHIN, *SEAMS.products], writes=[PATHS_BEYOND, INLETS], time=1 * PIXEL, memory=80 * RIM)
def stitch_rims(network: TrunkNetwork) -> None:
    """Find what lies beyond each crossing, and which crossings feed the spine."""
    (crossings, graph), within = SEAMS.join(network), PATHS_WITHIN.read_all()
    if graph.is_on_loop.any():
        raise RuntimeError("The derived directions form a loop. This is a fault in hydroscale: please report it.")
    rims = [np.bincount(SEAMS.entries.read(tile)["departure"] + 1, minlength=1)[1:] for tile in graph.counts]
    is_heavy = UPSTREAM_SUM.stitch(graph, np.concatenate(rims)) > SPINE_RIM
    is_spine = forest.mark_paths(graph.receivers, graph.following[is_heavy & (graph.following >= 0)])
    parts = np.where(is_spine, graph.parts, graph.target_parts)
    paths = make_records(
        PATH,
        length=PATH_SUM.stitch(graph, within["length"]),
        highest=PATH_HIGHEST.stitch(graph, within["highest"]),
        home=bundles.find_homes(graph.receivers, graph.order, is_spine, parts),
    )
    PATHS_BEYOND.write_split(graph.counts, paths)
    INLETS.send(graph.target_parts, make_records(INLETS.dtype, place=crossings["target"], is_spine=is_heavy))


@stage(
    tasks=FINAL.keys,
    reads=[FINAL, ELEVATION, PATHS_BEYOND, INLETS],
    writes=[BEST_HEIGHTS, *bundles.SENT],
    time=80 * PIXEL,
    memory=TILE_MEMORY,
)
def find_trunks(network: TrunkNetwork, number: int) -> None:
    """Reduce a tile to its trunks, and send those to their bundles."""
    tile, paths, inlets = Tile(network, number, FINAL.read(number)), PATHS_BEYOND.read(number), INLETS.receive(number)
    padded, receivers, order, leavers = tile.padded, tile.receivers, tile.order, tile.leavers
    flat, heights = tile.codes.ravel(), ELEVATION.read_window(network, padded.window.grown(1)).ravel()
    entries = padded.pixels(inlets["place"])
    ends = np.flatnonzero((flat == d8.MOUTH) | (flat == d8.SINK))
    is_trunk = forest.mark_paths(receivers, np.concatenate([entries, leavers, ends]))
    trunk = np.flatnonzero(is_trunk)

    # Water from other tiles only adds kinks, so one that is not spent without it is not spent with it either.
    ceilings, lengths = np.full(flat.size, -np.inf, np.float32), np.zeros(flat.size, np.int64)
    ceilings[leavers], lengths[leavers] = paths["highest"], paths["length"]
    best, kinks = descend_with_kinks(receivers, order, heights, ceilings, lengths)
    kinks = kinks[is_trunk[kinks["spender"]] & ~is_trunk[kinks["source"]]]  # -1 is a corner of the ring
    BEST_HEIGHTS.write(number, best)

    links, homes = np.searchsorted(trunk, receivers[trunk]), np.full(trunk.size, number)
    homes[np.searchsorted(trunk, leavers)] = paths["home"]
    homes = homes[forest.find_ends(links, forest.upstream_first(links))]
    sums = _sum_up_to(network, number, receivers, order, trunk)
    records = make_records(
        bundles.NODE,
        place=padded.places(trunk),
        receiver=padded.places(tile.targets(trunk)),
        area=sums.areas[trunk],
        count=sums.counts[trunk],
        height=heights[trunk],
        order=sums.orders[trunk],
        donor_order=sums.donor_orders[trunk],
        is_spine=forest.mark_paths(links, np.searchsorted(trunk, entries[inlets["is_spine"]])),
    )
    joints = branches.find_trunks(receivers, kinks["source"].copy())
    dips = make_records(bundles.DIP, receiver=padded.places(joints), height=kinks["height"])
    bundles.send_part(0, records, homes, dips, homes[np.searchsorted(trunk, joints)])


@stage(reads=[bundles.ENDS], writes=[BASIN_NUMBERS])
def order_basins(_: TrunkNetwork) -> tuple[int, float]:
    """Number the basins. Returns how many there are, and the area of the largest in km2."""
    ends = bundles.ENDS.read_all()
    BASIN_NUMBERS.write_split(bundles.ENDS.counts(), number_basins(ends["area"], ends["place"]))
    return ends.size, float(ends["area"].max() / AREA_PER_KM2)


SOLVING_TRUNKS: list[Step[TrunkNetwork]] = [stitch_rims, find_trunks, *bundles.STAGES, order_basins]


class Spread(NamedTuple):
    """The maps of a tile, each with a ring around it. Off land they mean nothing."""

    codes: Array
    areas: Array
    counts: Array
    orders: Array
    basins: Array
    heights: Array
    bases: Array  # the height of the first stream on each path


def spread_over_tile(network: TrunkNetwork, number: int) -> Spread:
    """Spread the results from the solved trunks of a tile over all its pixels."""
    tile, solved = Tile(network, number, FINAL.read(number)), bundles.SOLVED_NODES.receive((0, number))
    trunk, heights = tile.nodes_at(solved["place"]), BEST_HEIGHTS.read(number)
    areas, counts, orders, _ = _sum_up_to(network, number, tile.receivers, tile.order, trunk)
    areas[trunk], counts[trunk], orders[trunk] = solved["area"], solved["count"], solved["order"]
    basins, bases = np.zeros(heights.size, np.int32), np.zeros_like(heights)
    heights[trunk], bases[trunk] = solved["height"], solved["base"]
    for home in np.unique(solved["home"]).tolist():
        is_its = solved["home"] == home
        basins[trunk[is_its]] = BASIN_NUMBERS.view((0, home))[solved["end"][is_its]]
    branches.spread_trunks(tile.receivers, tile.order, areas >= network.stream_area, basins, heights, bases)
    return Spread(
        tile.codes, *(own.reshape(tile.codes.shape) for own in (areas, counts, orders, basins, heights, bases))
    )
