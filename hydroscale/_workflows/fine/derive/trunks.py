"""Solve everything that depends on a whole river, exactly across tiles.

A trunk is a path that starts where water enters a tile, or a pixel where flow leaves the tile or ends. All else
in a tile hangs on a trunk and can be summed up there. The trunks are then solved in bundles.
"""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine import bundles
from hydroscale._engine.job import Job
from hydroscale._engine.joining import RIM, link_departures
from hydroscale._engine.old_drainage import row_loads
from hydroscale._engine.scratch import Slips, make_records
from hydroscale._hydrology.conditioning.plan import Plan
from hydroscale._kernels.network import accumulation, d8, forest
from hydroscale._kernels.network.branches import Sums, find_trunks, sum_branches
from hydroscale._kernels.network.least_modification import descend_with_kinks

# A pixel of a rim. `onward` is the next on its path that leaves the tile, or the one beyond. `highest` and `length`
# describe the path up to there, or after the stitching all of it beyond the tile, and `home` is its bundle.
RIM_PATH = np.dtype([("place", "i8"), ("onward", "i8"), ("length", "i8"), ("highest", "f4"), ("home", "i4")])
ENTRY, SPINE_ENTRY = 1, 2
SPINE_RIM = 2**15  # pixels on rims upstream: with more a river is part of the spine


def sum_up_to(plan: Plan, tile: int, receivers: Array, order: Array, trunk: Array) -> Sums:
    """This cuts the tile's `receivers` off at the trunk."""
    receivers[trunk], size = trunk, receivers.size
    areas = row_loads(plan.pixel_areas, plan.tiles.window(tile)).ravel()
    sums = Sums(areas, np.ones(size, np.int64), np.ones(size, np.uint8), np.zeros(size, np.uint8))
    sum_branches(receivers, order, sums)
    return sums


def survey_rim(plan: Plan, tile: int, codes: Array) -> None:
    """Save a tile's final codes, padded, and where the paths from its rim lead."""
    padded, receivers = plan.padded(tile), d8.link_pixels(codes)
    rim = padded.land_rim(codes)
    pixels = np.flatnonzero(forest.mark_paths(receivers, rim))
    receivers, own = np.searchsorted(pixels, receivers[pixels]), np.searchsorted(pixels, rim)
    order, lengths = forest.upstream_first(receivers), np.ones(pixels.size, np.int64)
    highest = plan.elevation.read(padded.window.grown(1)).ravel()[pixels]
    forest.raise_to_receivers(receivers, order, highest)
    forest.sum_downstream(receivers, order, lengths)
    ends = pixels[forest.find_ends(receivers, order)[own]]
    beyond = ends + d8.offsets(codes.shape[1])[codes.ravel()[ends]]
    onward = padded.places(np.where(beyond == ends, rim, np.where(ends == rim, beyond, ends)))
    paths = make_records(
        RIM_PATH, place=padded.places(rim), onward=onward, length=lengths[own], highest=highest[own], home=tile
    )
    plan.scratch.save("final", tile, codes)
    plan.scratch.save("rim paths", tile, paths)
    plan.scratch.within("path rims").save(
        "rim", tile, make_records(RIM, place=paths["place"], departure=np.arange(rim.size))
    )


def solve_trunks(job: Job, plan: Plan, land: list[int]) -> dict[int, Slips]:
    """Follows `survey_rim`. Returns the slips for each tile's `receive_solved`."""
    job.run("stitch rims", _stitch_rims, plan, {0: (land,)})
    sent = job.run("find trunks", _find_trunks, plan, dict.fromkeys(land, ()))
    solved, homes = bundles.solve(job, [_network(plan)], {(0, tile): mail for tile, mail in sent.items()})
    job.run("number basins", _number_basins, plan, {0: ([home for _, home in homes],)})
    return {tile: slips for (_, tile), slips in solved.items()}


def receive_solved(plan: Plan, slips: Slips) -> tuple[Array, Array]:
    """A tile's trunk pixels and their basins."""
    solved = _network(plan).receive(slips)
    basins = np.empty(solved.size, np.int32)
    for home in np.unique(solved["home"]).tolist():
        is_its = solved["home"] == home
        basins[is_its] = plan.scratch.view("basin numbers", home, np.int32)[solved["end"][is_its]]
    return solved, basins


def _network(plan: Plan) -> bundles.Network:
    return bundles.Network(plan.scratch.within("trunks"), plan.tiles_of, plan.stream_area)


def _stitch_rims(plan: Plan, _: int, land: list[int]) -> None:
    paths, counts = plan.scratch.load_joined("rim paths", land, RIM_PATH)
    receivers = link_departures(
        plan.scratch.within("path rims"), counts, paths["onward"], plan.tiles_of(paths["onward"])
    )
    order, highest, lengths = forest.upstream_first(receivers), paths["highest"].copy(), paths["length"].copy()
    if order.size < paths.size:
        raise RuntimeError("The derived directions form a loop. This is a fault in hydroscale: please report it.")
    forest.raise_to_receivers(receivers, order, highest)
    forest.sum_downstream(receivers, order, lengths)
    paths["highest"], paths["length"] = highest[receivers], lengths[receivers]
    is_spine = forest.accumulate(receivers, order, np.ones(paths.size, np.int64)) > SPINE_RIM
    entries = np.zeros(paths.size, np.uint8)
    entries[receivers[receivers != np.arange(paths.size)]], entries[is_spine] = ENTRY, SPINE_ENTRY
    paths["home"] = bundles.find_homes(receivers, order, is_spine, paths["home"])
    plan.scratch.save_split("paths beyond", counts, paths)
    plan.scratch.save_split("entries", counts, entries)


def _find_trunks(plan: Plan, tile: int) -> bundles.Mail:
    padded, codes = plan.padded(tile), plan.load_codes("final", tile)
    flat, heights = codes.ravel(), plan.elevation.read(padded.window.grown(1)).ravel()
    receivers, order = d8.link_pixels(codes), accumulation.land_in_order(codes)
    paths = plan.scratch.load("paths beyond", tile, RIM_PATH)
    rim = padded.pixels(paths["place"])
    leaves = (receivers[rim] == rim) & (flat[rim] < d8.MOUTH)
    paths, leavers = paths[leaves], rim[leaves]
    entries = plan.scratch.load("entries", tile, np.uint8)
    ends = np.flatnonzero((flat == d8.MOUTH) | (flat == d8.SINK))
    is_trunk = forest.mark_paths(receivers, np.concatenate([rim[entries > 0], leavers, ends]))
    trunk = np.flatnonzero(is_trunk)

    # Water from other tiles only adds kinks, so one that is not spent without it is not spent with it either.
    ceilings, lengths = np.full(flat.size, -np.inf, np.float32), np.zeros(flat.size, np.int64)
    ceilings[leavers], lengths[leavers] = paths["highest"], paths["length"]
    best, kinks = descend_with_kinks(receivers, order, heights, ceilings, lengths)
    kinks = kinks[is_trunk[kinks["spender"]] & ~is_trunk[kinks["source"]]]  # -1 is a corner of the ring
    plan.scratch.save("best heights", tile, best)

    links, homes = np.searchsorted(trunk, receivers[trunk]), np.full(trunk.size, tile)
    homes[np.searchsorted(trunk, leavers)] = paths["home"]
    homes = homes[forest.find_ends(links, forest.upstream_first(links))]
    branches = sum_up_to(plan, tile, receivers, order, trunk)
    records = make_records(
        bundles.NODE,
        place=padded.places(trunk),
        receiver=padded.places(trunk + d8.offsets(codes.shape[1])[flat[trunk]]),
        area=branches.areas[trunk],
        count=branches.counts[trunk],
        height=heights[trunk],
        order=branches.orders[trunk],
        donor_order=branches.donor_orders[trunk],
        is_spine=forest.mark_paths(links, np.searchsorted(trunk, rim[entries == SPINE_ENTRY])),
    )
    joints = find_trunks(receivers, kinks["source"].copy())
    dips = make_records(bundles.DIP, receiver=padded.places(joints), height=kinks["height"])
    return _network(plan).post(tile, records, homes, dips, homes[np.searchsorted(trunk, joints)])


def _number_basins(plan: Plan, _: int, homes: list[int]) -> None:
    ends, counts = _network(plan).scratch.load_joined("ends", homes, bundles.END)
    numbers = np.empty(ends.size, np.int32)
    numbers[np.lexsort((ends["place"], -ends["area"]))] = np.arange(1, ends.size + 1)
    plan.scratch.save_split("basin numbers", counts, numbers)
