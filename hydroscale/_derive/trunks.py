"""Solve everything that depends on a whole river, exactly across tiles.

A trunk is a path that starts where water enters a tile, or a pixel where flow leaves the tile or ends. All else
in a tile hangs on a trunk and can be summed up there. The trunks that end in one tile are solved together.
"""

import numpy as np

from hydroscale._derive.plan import Plan
from hydroscale._engine.drainage import row_loads
from hydroscale._engine.job import Job
from hydroscale._engine.scratch import Slips, deliver, make_records
from hydroscale._engine.seams import RIM, link_departures
from hydroscale._kernels import accumulation, d8, forest
from hydroscale._kernels.branches import Sums, find_trunks, sum_branches
from hydroscale._kernels.least_modification import adjust_elevation, descend_with_kinks
from hydroscale._types import Array

# A pixel of a rim. `onward` is the next on its path that leaves the tile, or the one beyond. `highest` and `length`
# describe the path up to there, or after the stitching all of it beyond the tile, and `home` is where that ends.
RIM_PATH = np.dtype([("place", "i8"), ("onward", "i8"), ("length", "i8"), ("highest", "f4"), ("home", "i4")])
SUMS = [("area", "i8"), ("count", "i8"), ("height", "f4"), ("order", "u2"), ("donor_order", "u2")]
TRUNK = np.dtype([("place", "i8"), ("receiver", "i8"), *SUMS])
# A low pixel beside a trunk, which has a say in how far the trunk is cut down.
DIP = np.dtype([("receiver", "i8"), ("height", "f8")])
SOLVED = np.dtype([("place", "i8"), *SUMS, ("base", "f8"), ("home", "i4"), ("end", "i4")])
END = np.dtype([("place", "i8"), ("area", "i8")])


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
    trunks, dips = (deliver({tile: mail[kind] for tile, mail in sent.items()}) for kind in (0, 1))
    solved = job.run("solve trunks", _solve_home, plan, {home: (slips, dips[home]) for home, slips in trunks.items()})
    job.run("number basins", _number_basins, plan, {0: (list(solved),)})
    return deliver(solved)


def receive_solved(plan: Plan, slips: Slips) -> tuple[Array, Array]:
    """A tile's trunk pixels and their basins."""
    solved = plan.scratch.receive("solved trunks", slips, SOLVED)
    basins = np.empty(solved.size, np.int32)
    for home, _, _ in slips:
        is_its = solved["home"] == home
        basins[is_its] = plan.scratch.view("basin numbers", home, np.int32)[solved["end"][is_its]]
    return solved, basins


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
    paths["home"] = paths["home"][forest.find_ends(receivers, order)]
    is_entry = np.zeros(paths.size, bool)
    is_entry[receivers[receivers != np.arange(paths.size)]] = True
    plan.scratch.save_split("paths beyond", counts, paths)
    plan.scratch.save_split("is entry", counts, is_entry)


def _find_trunks(plan: Plan, tile: int) -> tuple[Slips, Slips]:
    padded, codes = plan.padded(tile), plan.load_codes("final", tile)
    flat, heights = codes.ravel(), plan.elevation.read(padded.window.grown(1)).ravel()
    receivers, order = d8.link_pixels(codes), accumulation.land_in_order(codes)
    paths = plan.scratch.load("paths beyond", tile, RIM_PATH)
    rim = padded.pixels(paths["place"])
    leaves = (receivers[rim] == rim) & (flat[rim] < d8.MOUTH)
    paths, leavers = paths[leaves], rim[leaves]
    entries = rim[plan.scratch.load("is entry", tile, bool)]
    ends = np.flatnonzero((flat == d8.MOUTH) | (flat == d8.SINK))
    is_trunk = forest.mark_paths(receivers, np.concatenate([entries, leavers, ends]))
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
        TRUNK,
        place=padded.places(trunk),
        receiver=padded.places(trunk + d8.offsets(codes.shape[1])[flat[trunk]]),
        area=branches.areas[trunk],
        count=branches.counts[trunk],
        height=heights[trunk],
        order=branches.orders[trunk],
        donor_order=branches.donor_orders[trunk],
    )
    joints = find_trunks(receivers, kinks["source"].copy())
    dips = make_records(DIP, receiver=padded.places(joints), height=kinks["height"])
    return (
        plan.scratch.send("trunks", tile, homes, records),
        plan.scratch.send("dips", tile, homes[np.searchsorted(trunk, joints)], dips),
    )


def _solve_home(plan: Plan, home: int, trunk_slips: Slips, dip_slips: Slips) -> Slips:
    trunk, dips = plan.scratch.receive("trunks", trunk_slips, TRUNK), plan.scratch.receive("dips", dip_slips, DIP)
    trunk = trunk.take(np.argsort(trunk["place"], kind="stable"))
    places, own = trunk["place"].copy(), np.arange(trunk.size)
    receivers = np.searchsorted(places, trunk["receiver"])
    order, is_end = forest.upstream_first(receivers), receivers == own
    areas, counts = (forest.accumulate(receivers, order, trunk[field].copy()) for field in ("area", "count"))
    orders = trunk["order"].astype(np.uint8)
    forest.pass_on_orders(receivers, order, orders, trunk["donor_order"].astype(np.uint8))
    heights = adjust_elevation(
        np.concatenate([receivers, np.searchsorted(places, dips["receiver"])]),
        np.concatenate([trunk.size + np.arange(dips.size), order]),
        np.concatenate([trunk["height"], dips["height"]], dtype=np.float32),
    )[: trunk.size]
    solved = make_records(
        SOLVED,
        place=places,
        area=areas,
        count=counts,
        height=heights,
        order=orders,
        base=heights[forest.find_ends(np.where(areas >= plan.stream_area, own, receivers), order)],
        home=home,
        end=(np.cumsum(is_end) - 1)[forest.find_ends(receivers, order)],
    )
    plan.scratch.save("ends", home, make_records(END, place=places[is_end], area=areas[is_end]))
    return plan.scratch.send("solved trunks", home, plan.tiles_of(places), solved)


def _number_basins(plan: Plan, _: int, homes: list[int]) -> None:
    ends, counts = plan.scratch.load_joined("ends", homes, END)
    numbers = np.empty(ends.size, np.int32)
    numbers[np.lexsort((ends["place"], -ends["area"]))] = np.arange(1, ends.size + 1)
    plan.scratch.save_split("basin numbers", counts, numbers)
