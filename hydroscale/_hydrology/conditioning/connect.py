"""Connect all sub-basins to the sea or to an inland sink, through the graph of the tiles' rims."""

import warnings

import numpy as np

from hydroscale._base.errors import InputWarning
from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.joining import NOWHERE, link_departures
from hydroscale._engine.scratch import Slips, deliver, join, make_records
from hydroscale._hydrology.conditioning import flats, inland
from hydroscale._hydrology.conditioning.edits import Edits
from hydroscale._hydrology.conditioning.plan import Plan
from hydroscale._hydrology.conditioning.subbasins import ACROSS_SEAM, from_low_to_high, reduce_tile
from hydroscale._kernels.network import d8, forest
from hydroscale._kernels.terrain import spanning
from hydroscale._kernels.terrain.passes import reverse_paths
from hydroscale._kernels.terrain.spanning import PASS, PIT, TO_END

OPENING = np.dtype([("place", "i8"), ("direction", "i8")])


def connect_subbasins(job: Job, plan: Plan, land: list[int], edits: Edits) -> None:
    points, tiles = edits.points, plan.tiles_of(edits.points)
    job.run("find passes", reduce_tile, plan, {tile: (points[tiles == tile],) for tile in land})
    legs, depressions = job.run("stitch passes", _stitch_passes, plan, {0: (land, points)})[0]
    judged = inland.find_sinks(job, plan, legs, depressions)
    openings, idle = job.run("choose sinks", _choose_sinks, plan, {0: (judged, edits)})[0]
    if idle:
        warnings.warn(
            f"{edits.name} has {len(idle)} points that change nothing, the first at "
            f"{plan.grid.place(*divmod(idle[0], plan.grid.width))}. "
            "A sink to keep must lie in a depression, and one to drain in an inland basin.",
            InputWarning,
            stacklevel=2,
        )
    mail = deliver({0: openings})
    flats.settle(
        job, plan, flats.LAKES, job.run("open passes", _open_passes, plan, {tile: (mail[tile],) for tile in land})
    )


def _stitch_passes(plan: Plan, _: int, land: list[int], points: Array) -> tuple[Slips, Slips]:
    """Number the pits of all tiles, with the sea last, and keep the passes that open if all drains to the sea."""
    scratch, rims = plan.scratch, plan.scratch.within("pit rims")
    by_tile = [scratch.load("pits", tile, PIT) for tile in land]
    counts = {tile: part.size for tile, part in zip(land, by_tile, strict=True)}
    pits = join([*by_tile, make_records(PIT, place=np.array([TO_END]), height=-np.inf)], PIT)
    by_tile = [scratch.load("passes", tile, PASS) for tile in land]
    for part, first in zip(by_tile, np.cumsum([0, *counts.values()]).tolist(), strict=False):
        for side in ("first", "second"):
            part[side] += first * (part[side] >= 0)
    passes = join(by_tile, PASS)
    del by_tile
    is_across = passes["second"] == ACROSS_SEAM
    targets = _targets(plan, passes[is_across])
    passes["second"][is_across] = link_departures(rims, counts, targets, plan.tiles_of(targets))
    passes = passes[passes["first"] != passes["second"]]
    passes["first"] %= pits.size
    passes["second"] %= pits.size
    passes = passes.take(from_low_to_high(passes))
    is_sea = np.arange(pits.size) == pits.size - 1
    is_open, meetings = spanning.span(pits, passes, is_sea, plan.inland_volume)
    passes, meetings = passes[is_open], meetings[is_open]
    scratch.save("all pits", 0, pits)
    scratch.save("all passes", 0, passes)
    nodes = link_departures(rims, counts, points, plan.tiles_of(points))
    scratch.save("edited pits", 0, np.where(nodes == NOWHERE, -1, nodes) % pits.size)

    ways_out, receivers = spanning.orient(passes, is_sea)
    order = forest.upstream_first(receivers)
    sizes = forest.accumulate(receivers, order, np.ones(pits.size, np.int64))
    tree = spanning.Tree(ways_out, receivers, sizes, forest.number_depth_first(receivers, order, sizes))
    legs = spanning.plan_routes(pits, passes, _targets(plan, passes), tree, meetings)
    return inland.post_depressions(plan, pits, meetings[:, 0], passes["top"], legs)


def _targets(plan: Plan, passes: Array) -> Array:
    rows, columns = np.divmod(passes["place"], plan.grid.width)
    directions = passes["direction"]
    places = (rows + d8.ROW_STEP[directions]) * plan.grid.width + plan.grid.wrapped(
        columns + d8.COLUMN_STEP[directions]
    )
    return np.where(directions == d8.MOUTH, TO_END, places)


def _choose_sinks(plan: Plan, _: int, judged: list[int], edits: Edits) -> tuple[Slips, list[int]]:
    """Post each pit's way out to its tile. Also returns the places of the edits that had no effect."""
    pits, passes = plan.scratch.load("all pits", 0, PIT), plan.scratch.load("all passes", 0, PASS)
    is_end, sea = np.zeros(pits.size, bool), pits.size - 1
    is_end[sea] = is_end[inland.load_sinks(plan, judged)] = True
    kept, drained = np.split(plan.scratch.load("edited pits", 0, np.int64), [len(edits.keep)])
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
        place=np.where(is_forward, passes["place"], _targets(plan, passes)),
        direction=np.where(is_forward, passes["direction"], (passes["direction"] + 4) % 8),
    )
    idle = edits.points[np.concatenate([kept, drained]) == sea]
    return plan.scratch.send("openings", 0, plan.tiles_of(openings["place"]), openings), idle.tolist()


def _drain(pits: Array, passes: Array, is_end: Array) -> tuple[Array, Array, Array]:
    """The passes that open, and for each pit the one that it spills over and the pit beyond."""
    passes = passes[spanning.span(pits, passes, is_end, np.inf)[0]]
    return passes, *spanning.orient(passes, is_end)


def _open_passes(plan: Plan, tile: int, slips: Slips) -> Slips:
    codes, openings = plan.load_codes("spilled", tile), plan.scratch.receive("openings", slips, OPENING)
    reverse_paths(codes, plan.padded(tile).pixels(openings["place"]), openings["direction"].copy())
    plan.scratch.save("connected", tile, codes)
    return flats.start_lakes(plan, tile, codes)
