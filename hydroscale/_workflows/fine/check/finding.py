"""Find the faults. A tile sees all but the loops that cross its seams, which the graph of the rims shows."""

from typing import NamedTuple

import numpy as np

from hydroscale._base.errors import InputError
from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.joining import RIM, link_departures
from hydroscale._engine.scratch import Slips, deliver, make_records
from hydroscale._engine.tiling import tiles_with_data
from hydroscale._grid.padded import PaddedTile
from hydroscale._kernels.network import accumulation, d8, faults, forest
from hydroscale._workflows.fine.check.plan import (
    CROSSING,
    FAULT,
    INTO_NODATA,
    LOCAL,
    LONG_LOOPS,
    LOOP,
    OFF_GRID,
    UNKNOWN,
    UNKNOWN_CODE,
    Plan,
)

GIVEN = "given"
# The part of a loop that lies in one tile. Its place is where the loop enters, and later the first of its pixels.
STRETCH = np.dtype([("loop", "i8"), ("place", "i8"), ("pixels", "i8"), ("code", "i8")])


class Found(NamedTuple):
    land: list[int]  # tiles
    pixels: int  # of land
    counts: list[int]  # of each kind


def find_faults(job: Job, plan: Plan) -> Found:
    raster = plan.directions.raster
    read = job.run("read tiles", _read_tile, plan, dict.fromkeys(tiles_with_data(raster, plan.tiles), ()))
    land = [tile for tile, (pixels, _) in read.items() if pixels]
    if not land:
        raise InputError(f"{raster.name} has no land in {raster.grid}. Check the file, --nodata and --bbox.")
    counts = np.sum(list(job.run("inspect tiles", _inspect_tile, plan, dict.fromkeys(land, ())).values()), axis=0)
    entries = deliver(job.run("stitch loops", _stitch_loops, plan, {0: (land,)}))
    job.run("trace loops", _trace_loops, plan, {tile: (slips,) for tile, slips in entries.items()})
    counts[LOOP] += sum(job.run("join loops", _join_loops, plan, {0: (list(entries),)} if entries else {}).values())
    pixels, counts[UNKNOWN_CODE] = np.sum(list(read.values()), axis=0)
    return Found(land, int(pixels), counts.tolist())


def _read_tile(plan: Plan, tile: int) -> tuple[int, int]:
    """The number of land pixels, and of those whose value is no code."""
    window = plan.tiles.window(tile)
    codes = plan.directions.read_faulty(window)
    rows, columns = np.nonzero(codes == d8.UNKNOWN)
    if rows.size:
        places = (rows + window.top) * plan.grid.width + columns + window.left
        values = plan.directions.read_stored(window)[rows, columns]
        plan.save(UNKNOWN, tile, [make_records(FAULT, place=places, kind=UNKNOWN_CODE, value=values, pixels=1)])
    if pixels := int(np.count_nonzero(codes != d8.NODATA)):
        plan.codes(GIVEN).save(tile, codes)
    return pixels, rows.size


def _inspect_tile(plan: Plan, tile: int) -> list[int]:
    padded = plan.padded(tile)
    codes = plan.codes(GIVEN).read(padded.window.grown(1))
    alone = np.pad(codes[1:-1, 1:-1], 1, constant_values=d8.OUTSIDE)
    beyond = faults.codes_downstream(codes, alone)
    crossing, (firsts, lengths) = faults.crossings_in(codes)[0], faults.loops_in(alone).T
    found = {
        INTO_NODATA: np.flatnonzero(beyond == d8.NODATA),
        OFF_GRID: np.flatnonzero(beyond == d8.OUTSIDE),
        CROSSING: crossing[padded.holds(crossing)],
        LOOP: firsts,
    }
    records = [
        plan.records(kind, padded.places(pixels), codes.ravel()[pixels], lengths if kind == LOOP else 1)
        for kind, pixels in found.items()
    ]
    alone[alone == d8.UNKNOWN] = d8.SINK
    for kind in (INTO_NODATA, OFF_GRID, LOOP):
        alone.ravel()[found[kind]] = d8.SINK
    _save_rim(plan, tile, padded, alone)
    return plan.save(LOCAL, tile, records)


def _save_rim(plan: Plan, tile: int, padded: PaddedTile, codes: Array) -> None:
    rim = padded.land_rim(codes)
    ends = accumulation.find_departures(codes, rim, np.zeros(codes.size, np.int32))
    leavers = rim[ends == rim]
    plan.scratch.save("targets", tile, padded.places(leavers + d8.offsets(codes.shape[1])[codes.ravel()[leavers]]))
    departure = np.where(ends < 0, -1, np.searchsorted(leavers, ends))
    plan.scratch.save("rim", tile, make_records(RIM, place=padded.places(rim), departure=departure))


def _stitch_loops(plan: Plan, _: int, land: list[int]) -> Slips:
    targets, counts = plan.scratch.load_joined("targets", land, np.dtype(np.int64))
    following = link_departures(plan.scratch, counts, targets, plan.tiles_of(targets))
    members = np.flatnonzero(forest.on_loops(following))
    # Each round doubles the stretch of its loop of which a member knows the lowest number.
    loops, ahead = np.arange(members.size), np.searchsorted(members, following[members])
    for _round in range(members.size.bit_length()):
        loops, ahead = np.minimum(loops, loops[ahead]), ahead[ahead]
    entries = make_records(STRETCH, loop=loops, place=targets[members])
    return plan.scratch.send("entries", 0, plan.tiles_of(entries["place"]), entries)


def _trace_loops(plan: Plan, tile: int, slips: Slips) -> None:
    padded, stretches = plan.padded(tile), plan.scratch.receive("entries", slips, STRETCH)
    codes = np.pad(plan.codes(GIVEN).read(padded.window), 1, constant_values=d8.OUTSIDE)
    firsts, stretches["pixels"] = faults.trace_out(codes, padded.pixels(stretches["place"]))
    stretches["place"], stretches["code"] = padded.places(firsts), codes.ravel()[firsts]
    plan.scratch.save("stretches", tile, stretches)


def _join_loops(plan: Plan, _: int, tiles: list[int]) -> int:
    stretches = np.sort(plan.scratch.load_joined("stretches", tiles, STRETCH)[0], order=["loop", "place"])
    starts = np.unique(stretches["loop"], return_index=True)[1]
    firsts = stretches[starts]
    loops = plan.records(LOOP, firsts["place"], firsts["code"], np.add.reduceat(stretches["pixels"], starts))
    order, owners, sizes = forest.group_by(plan.tiles_of(loops["place"]))
    for tile, part in zip(owners.tolist(), np.split(order, np.cumsum(sizes)), strict=False):
        plan.save(LONG_LOOPS, tile, [loops[part]])
    return loops.size
