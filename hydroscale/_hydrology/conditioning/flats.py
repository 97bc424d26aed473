"""Steepest descent, and the flats that it leaves, which are solved across seams until nothing changes."""

from collections.abc import Mapping
from itertools import count

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.maps import ScratchMap
from hydroscale._engine.scratch import Slips, deliver, make_records
from hydroscale._grid.padded import rows_of
from hydroscale._hydrology.conditioning.edits import forced_within
from hydroscale._hydrology.conditioning.plan import Plan
from hydroscale._kernels.network import d8
from hydroscale._kernels.terrain.descent import descend
from hydroscale._kernels.terrain.flats import (
    FAR,
    FLAT,
    OFFER,
    ON_CHANNEL,
    SHORE_REACH,
    relax,
    step_weights,
    survey_flats,
)
from hydroscale._kernels.terrain.shores import spread_distances

# All flats are solved before the sub-basins are connected. Those with no way out then get one, and are solved again.
FLATS, LAKES = "flats", "lakes"
PLACE_BITS = 48
OFF_CHANNEL = 4  # times the usual cost, so that not even a wide meander is cut off


def settle(job: Job, plan: Plan, topic: str, sent: Mapping[int, Slips], name: str = "") -> None:
    for this_round in count(1):
        tasks = {tile: (topic, this_round, slips) for tile, slips in deliver(sent).items()}
        if not tasks:
            return
        sent = job.run(f"drain {name or topic} {this_round}", _take_offers, plan, tasks)


def descend_tile(plan: Plan, tile: int, channels: ScratchMap | None = None) -> Slips:
    """On flats, flow keeps to the pixels that `channels` marks."""
    padded = plan.padded(tile)
    wide = padded.window.grown(SHORE_REACH + 1)
    heights = plan.conditioned.read(wide.grown(1))
    codes = descend(heights, rows_of(plan.step_lengths, wide))
    rows, columns, forced = forced_within(plan, wide)
    codes[rows, columns] = forced["code"]
    plan.scratch.save("descent", tile, np.pad(codes[padded.window.slices_in(wide)], 1, constant_values=d8.OUTSIDE))

    codes = np.pad(codes, 1, constant_values=d8.OUTSIDE)
    pixels, distances = np.flatnonzero(codes == d8.SINK), np.full(codes.shape, FAR, np.int16)
    neighbours, ways_out = survey_flats(heights, codes, pixels, distances)
    is_flat = (neighbours | ways_out) > 0
    spread_distances(distances, pixels[is_flat])
    rows, columns = np.divmod(pixels, codes.shape[1])
    rows, columns = rows + wide.top - 1, columns + wide.left - 1
    is_own = is_flat & padded.window.holds(rows, columns)
    places, shore = (rows * plan.grid.width + columns)[is_own], distances.ravel()[pixels[is_own]]
    flats = make_records(
        FLAT,
        pixel=padded.pixels(places),
        rank=1 + places + ((FAR - shore.astype(np.int64)) << PLACE_BITS),
        weight=step_weights(shore),
        neighbours=neighbours[is_own],
        code=d8.SINK,
    )
    if channels:
        is_channel = channels.read(padded.window.grown(1)).ravel()[flats["pixel"]]
        flats["weight"] = np.where(is_channel, ON_CHANNEL, OFF_CHANNEL * flats["weight"])
    nodes, directions = _set_bits(ways_out[is_own])
    return _relax_tile(plan, tile, FLATS, 0, flats, nodes, make_records(OFFER, code=directions))


def start_lakes(plan: Plan, tile: int, codes: Array) -> Slips:
    """In the connected `codes`, one pixel leaves each flat that had no way out, or is its sink."""
    flats = plan.scratch.load(FLATS, tile, FLAT)
    lakes = flats[flats["rank"] > 0]
    lakes["code"] = codes.ravel()[lakes["pixel"]]
    stays = lakes["neighbours"] >> lakes["code"] & 1
    lakes["rank"], lakes["cost"], lakes["round"] = stays, 0, -stays.astype(np.int32)
    return _relax_tile(plan, tile, LAKES, 0, lakes, np.empty(0, np.int64), np.empty(0, OFFER))


def codes_with(plan: Plan, tile: int, codes_topic: str, topic: str) -> Array:
    codes, flats = plan.load_codes(codes_topic, tile), plan.scratch.load(topic, tile, FLAT)
    codes.ravel()[flats["pixel"]] = flats["code"]
    return codes


def _take_offers(plan: Plan, tile: int, topic: str, this_round: int, slips: Slips) -> Slips:
    flats = plan.scratch.load(topic, tile, FLAT)
    offers = plan.scratch.receive(f"{topic} {this_round - 1}", slips, OFFER)
    nodes = np.searchsorted(flats["pixel"], plan.padded(tile).pixels(offers["place"]))
    return _relax_tile(plan, tile, topic, this_round, flats, nodes, offers)


def _relax_tile(plan: Plan, tile: int, topic: str, this_round: int, flats: Array, nodes: Array, offers: Array) -> Slips:
    """Each pixel notes the round in which it changed, so a task that runs twice sends the same offers again."""
    padded = plan.padded(tile)
    relax(flats, nodes, offers, rows_of(plan.step_lengths, padded.window), padded.shape[1], this_round)
    plan.scratch.save(topic, tile, flats)
    changed = flats[flats["round"] == this_round]
    changed = changed[np.isin(changed["pixel"], padded.rim())]
    senders, directions = _set_bits(changed["neighbours"])
    targets = changed["pixel"][senders] + d8.offsets(padded.shape[1])[directions]
    offers = make_records(
        OFFER,
        place=padded.places(targets),
        rank=changed["rank"][senders],
        cost=changed["cost"][senders],
        code=(directions + 4) % 8,
    )[~padded.holds(targets)]
    return plan.scratch.send(f"{topic} {this_round}", tile, plan.tiles_of(offers["place"]), offers)


def _set_bits(masks: Array) -> tuple[Array, Array]:
    """The index of its mask and the direction, for each bit that is set."""
    return np.divmod(np.flatnonzero(np.unpackbits(masks.astype(np.uint8), bitorder="little")), 8)
