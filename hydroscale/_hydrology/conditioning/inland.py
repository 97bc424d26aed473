"""Tell inland basins from depressions that are errors in the DEM (Yamazaki et al. 2019, section 2.2).

A depression's way out leads from its pit over its lowest pass, and on to the first pixel that is lower than the pit.
Each tile traces its legs of those ways, and the pit's tile weighs cutting them against filling the depression.
"""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.maps import ScratchMap
from hydroscale._engine.scratch import Slips, deliver, make_records
from hydroscale._grid.geodesy import AREA_PER_M2
from hydroscale._grid.padded import rows_of
from hydroscale._grid.windows import Window
from hydroscale._hydrology.conditioning.plan import Plan
from hydroscale._kernels.terrain.depressions import CUT, FILL_REACH, INLAND, NEEDS_MORE_ROOM, Ground, judge, trace_legs
from hydroscale._kernels.terrain.spanning import HEIGHT_STEP, LEG, TO_END

DEPRESSION = np.dtype([("place", "i8"), ("meeting", "i4"), ("pit", "i4"), ("top", "f8")])
UNCUTTABLE = 1e38  # an area that no volume allows for
FIRST_ROOM = 64  # pixels around a tile, which is enough for nearly all


def post_depressions(plan: Plan, pits: Array, young: Array, tops: Array, legs: Array) -> tuple[Slips, Slips]:
    """`young` and `tops` hold, for each pass, the pit that is to be judged there or -1, and its height."""
    places = pits["place"][young]
    depressions = make_records(DEPRESSION, place=places, meeting=np.arange(young.size), pit=young, top=tops)[young >= 0]
    legs["floor"], legs["home"] = pits["height"][young[legs["meeting"]]], plan.tiles_of(places[legs["meeting"]])
    return (
        plan.scratch.send("legs", 0, plan.tiles_of(legs["start"]), legs),
        plan.scratch.send("depressions", 0, plan.tiles_of(depressions["place"]), depressions),
    )


def find_sinks(job: Job, plan: Plan, legs: Slips, depressions: Slips) -> list[int]:
    """Returns the tiles to give to `load_sinks`."""
    cuts = deliver(
        job.run("trace ways out", _trace_ways, plan, {tile: (slips,) for tile, slips in deliver({0: legs}).items()})
    )
    tasks = {tile: (slips, cuts[tile]) for tile, slips in deliver({0: depressions}).items()}
    return list(job.run("weigh depressions", _weigh_depressions, plan, tasks))


def load_sinks(plan: Plan, tiles: list[int]) -> Array:
    return np.concatenate([np.empty(0, np.int32), *(plan.scratch.load("sinks", tile, np.int32) for tile in tiles)])


def _trace_ways(plan: Plan, tile: int, slips: Slips) -> Slips:
    padded, legs = plan.padded(tile), plan.scratch.receive("legs", slips, LEG)
    window = padded.window.grown(1)
    conditioned = plan.conditioned.read(window)
    stops = np.where(legs["stop"] == TO_END, TO_END, padded.pixels(legs["stop"]))
    pixels, counts = trace_legs(
        plan.load_codes("spilled", tile), conditioned, padded.pixels(legs["start"]), stops, legs["floor"].copy()
    )
    cuts = make_records(
        CUT,
        meeting=np.repeat(legs["meeting"], counts),
        leg=np.repeat(legs["number"], counts),
        is_beyond=np.repeat(legs["is_beyond"], counts),
        area=plan.pixel_areas[padded.rows(pixels)],
        height=(plan.elevation.read(window) if plan.is_conditioned else conditioned).ravel()[pixels],
        cover=plan.cover.read(window).ravel()[pixels],
        is_low=conditioned.ravel()[pixels] < np.repeat(legs["floor"], counts),
    )
    return plan.scratch.send("cuts", tile, np.repeat(legs["home"], counts), cuts)


def _weigh_depressions(plan: Plan, tile: int, slips: Slips, cut_slips: Slips) -> None:
    depressions = plan.scratch.receive("depressions", slips, DEPRESSION)
    cuts = plan.scratch.receive("cuts", cut_slips, CUT)
    cuts = cuts.take(np.argsort(cuts["leg"], kind="stable"))
    starts = np.searchsorted(cuts["meeting"], depressions["meeting"])
    floors = np.repeat(cuts["height"][starts], np.diff(starts, append=cuts.size))
    lows = np.append(np.flatnonzero(cuts["is_low"] | (cuts["is_beyond"] & (cuts["height"] < floors))), cuts.size)
    stops = np.minimum(np.append(starts[1:], cuts.size), lows[np.searchsorted(lows, starts)])
    sinks = depressions[
        _are_inland(plan, plan.elevation, plan.cover, depressions["place"], cuts, np.stack([starts, stops], 1))
    ]
    if plan.is_conditioned:
        # A dip that is small once the water is lowered is no basin, whatever its way out would cost. The tiles rely on
        # that when they let such dips spill.
        walls, own = make_records(CUT, height=sinks["top"], area=UNCUTTABLE), np.arange(sinks.size)
        sinks = sinks[_are_inland(plan, plan.conditioned, None, sinks["place"], walls, np.stack([own, own + 1], 1))]
    plan.scratch.save("sinks", tile, sinks["pit"])


def _are_inland(
    plan: Plan, heights: ScratchMap, cover: ScratchMap | None, places: Array, ways: Array, bounds: Array
) -> Array:
    rows, columns = np.divmod(places, plan.grid.width)

    def judge_within(chosen: Array, room: int) -> Array:
        window = Window.around(rows[chosen], columns[chosen]).grown(room)
        covers = cover.read(window) if cover else np.zeros(window.shape, np.uint8)
        ground = Ground(heights.read(window), covers, rows_of(plan.pixel_areas, window).astype(np.float64))
        pits = (rows[chosen] - window.top) * window.shape[1] + columns[chosen] - window.left
        return judge(ground, pits, ways, bounds[chosen], plan.inland_volume * AREA_PER_M2 / HEIGHT_STEP)

    verdicts = judge_within(np.arange(places.size), FIRST_ROOM) if places.size else np.empty(0, np.uint8)
    for index in np.flatnonzero(verdicts == NEEDS_MORE_ROOM):
        room = FIRST_ROOM
        while verdicts[index] == NEEDS_MORE_ROOM:
            room = min(4 * room, FILL_REACH)
            verdicts[index] = judge_within(np.array([index]), room)[0]
    return verdicts == INLAND
