"""Connect all sub-basins to the sea or to an inland sink, through the graph of the tiles' rims."""

import numpy as np

from hydroscale._base import Array, warn
from hydroscale._engine.runtime import PIXEL, RIM, Product, Shuffle, Step, join_records, make_records, stage
from hydroscale._engine.seams import NOWHERE, CrossingGraph
from hydroscale._kernels.network import d8, forest
from hydroscale._kernels.terrain import spanning
from hydroscale._kernels.terrain.passes import reverse_paths
from hydroscale._kernels.terrain.spanning import PASS, PIT, TO_END
from . import flats, inland, subbasins
from .dem import ELEVATION, TiledDem
from .flats import FLATS, LAKES, OFFERS, start_lakes, with_flats
from .inland import DEPRESSIONS, LEGS, SINKS, send_depressions
from .subbasins import ACROSS_SEAM, PASSES, PIT_ENTRIES, PITS, SPILLED, from_low_to_high

OPENING = np.dtype([("place", "i8"), ("direction", "i8")])
ALL_PITS, ALL_PASSES = Product("all pits", PIT, by="run"), Product("all passes", PASS, by="run")
EDITED_PITS = Product("edited pits", np.int64, by="run")  # that of each point of the edits
OPENINGS = Shuffle("openings", OPENING, by="tile")
CONNECTED = Product("connected", np.uint8, by="tile", size=PIXEL)  # codes, once all passes are open
DEM_DIRECTIONS = CONNECTED, LAKES  # what `load_directions` reads


@stage(
    reads=[PITS, PASSES, PIT_ENTRIES],
    writes=[ALL_PITS, ALL_PASSES, EDITED_PITS, LEGS, DEPRESSIONS],
    time=3 * PIXEL,
    memory=220 * RIM,
)
def stitch_passes(dem: TiledDem) -> None:
    """Number the pits of all tiles, with the sea last, and keep the passes that open if all drains to the sea."""
    counts, passes = PITS.counts(), PASSES.read_all()
    pits = join_records([PITS.read_all(), make_records(PIT, place=np.array([TO_END]), height=-np.inf)], PIT)
    ends = np.cumsum(list(PASSES.counts().values()))
    for part, first in zip(np.split(passes, ends), np.cumsum([0, *counts.values()]).tolist(), strict=True):
        for side in ("first", "second"):
            part[side] += first * (part[side] >= 0)
    is_across = passes["second"] == ACROSS_SEAM
    targets = np.concatenate([_targets(dem, passes[is_across]), dem.edits.points])
    met = CrossingGraph(counts, targets, dem.tiles_of(targets), PIT_ENTRIES.read).following
    passes["second"][is_across], edited = np.split(met, [np.count_nonzero(is_across)])
    passes = passes[passes["first"] != passes["second"]]
    passes["first"] %= pits.size
    passes["second"] %= pits.size
    passes = passes.take(from_low_to_high(passes))
    is_sea = np.arange(pits.size) == pits.size - 1
    is_open, meetings = spanning.span(pits, passes, is_sea, dem.inland_volume)
    passes, meetings = passes[is_open], meetings[is_open]
    ALL_PITS.write(0, pits)
    ALL_PASSES.write(0, passes)
    EDITED_PITS.write(0, np.where(edited == NOWHERE, -1, edited) % pits.size)

    ways_out, receivers = spanning.orient(passes, is_sea)
    order = forest.upstream_first(receivers)
    sizes = forest.accumulate(receivers, order, np.ones(pits.size, np.int64))
    tree = spanning.Tree(ways_out, receivers, sizes, forest.number_depth_first(receivers, order, sizes))
    legs = spanning.plan_routes(pits, passes, _targets(dem, passes), tree, meetings)
    send_depressions(dem, pits, meetings[:, 0], passes["top"], legs)


def _targets(dem: TiledDem, passes: Array) -> Array:
    rows, columns = np.divmod(passes["place"], dem.grid.width)
    directions = passes["direction"]
    places = (rows + d8.ROW_STEP[directions]) * dem.grid.width + dem.grid.wrapped(columns + d8.COLUMN_STEP[directions])
    return np.where(directions == d8.MOUTH, TO_END, places)


def _warn_of_idle_edits(dem: TiledDem, results: dict[int, list[int]]) -> None:
    if idle := results[0]:
        warn(
            f"{dem.edits.name} has {len(idle)} points that change nothing, the first at "
            f"{dem.grid.describe_at(*divmod(idle[0], dem.grid.width))}. "
            "A sink to keep must lie in a depression, and one to drain in an inland basin."
        )


@stage(reads=[ALL_PITS, ALL_PASSES, EDITED_PITS, SINKS], writes=[OPENINGS], then=_warn_of_idle_edits)
def choose_sinks(dem: TiledDem) -> list[int]:
    """Send each pit's way out to its tile. Returns the places of the edits that had no effect."""
    pits, passes, edits = ALL_PITS.read(), ALL_PASSES.read(), dem.edits
    is_end, sea = np.zeros(pits.size, bool), pits.size - 1
    is_end[sea] = is_end[SINKS.read_all()] = True
    kept, drained = np.split(EDITED_PITS.read(), [len(edits.keep)])
    if kept.size:
        flowing, receivers = passes[passes["top"] == -np.inf], np.arange(pits.size)
        receivers[flowing["first"]] = flowing["second"]
        kept = forest.find_ends(receivers, forest.upstream_first(receivers))[kept]
    if drained.size:
        receivers = _drain(pits, passes, is_end)[2]
        drained = forest.find_ends(receivers, forest.upstream_first(receivers))[drained]
    is_end[drained] = False
    is_end[sea] = is_end[kept] = True
    passes, ways_out, _receivers = _drain(pits, passes, is_end)
    spilling = np.flatnonzero(~is_end)
    passes = passes.take(ways_out[spilling])
    is_forward = passes["first"] == spilling
    openings = make_records(
        OPENING,
        place=np.where(is_forward, passes["place"], _targets(dem, passes)),
        direction=np.where(is_forward, passes["direction"], (passes["direction"] + 4) % 8),
    )
    OPENINGS.send(dem.tiles_of(openings["place"]), openings)
    return edits.points[np.concatenate([kept, drained]) == sea].tolist()


def _drain(pits: Array, passes: Array, is_end: Array) -> tuple[Array, Array, Array]:
    """Find the passes that open, and for each pit the one that it spills over and the pit beyond."""
    passes = passes[spanning.span(pits, passes, is_end, np.inf)[0]]
    return passes, *spanning.orient(passes, is_end)


@stage(tasks=ELEVATION.keys, reads=[SPILLED, OPENINGS, FLATS], writes=[CONNECTED, LAKES, OFFERS], time=3 * PIXEL)
def open_passes(dem: TiledDem, tile: int) -> None:
    """Turn round the path from each pit to its way out."""
    codes, openings = SPILLED.read(tile), OPENINGS.receive(tile)
    reverse_paths(codes, dem.padded(tile).pixels(openings["place"]), openings["direction"].copy())
    CONNECTED.write(tile, codes)
    start_lakes(dem, tile, codes)


def load_directions(tile: int) -> Array:
    """Load the final codes of a tile, with a ring around them."""
    return with_flats(CONNECTED.read(tile), LAKES.read(tile))


# They follow `read_elevation` and any lowering of water. `load_directions` then gives the result.
DRAINING_DEM: list[Step[TiledDem]] = [
    flats.descend,
    flats.draining("flats", flats.FLATS),
    subbasins.find_passes,
    stitch_passes,
    inland.trace_ways_out,
    inland.weigh_depressions,
    choose_sinks,
    open_passes,
    flats.draining("lakes", flats.LAKES),
]
