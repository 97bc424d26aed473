"""Tell inland basins from depressions that are errors in the DEM (Yamazaki et al. 2019, section 2.2).

A depression's way out leads from its pit over its lowest pass, and on to the first pixel that is lower than the pit.
Each tile traces its legs of those ways, and the pit's tile weighs cutting them against filling the depression.
"""

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import PIXEL, Map, Product, Shuffle, make_records, stage
from hydroscale._grid import AREA_PER_M2, Window, rows_of
from hydroscale._kernels.terrain.depressions import CUT, FILL_REACH, INLAND, NEEDS_MORE_ROOM, Ground, judge, trace_legs
from hydroscale._kernels.terrain.spanning import HEIGHT_STEP, LEG, TO_END
from .dem import CONDITIONED, COVER, ELEVATION, HEIGHTS, TiledDem, heights
from .subbasins import SPILLED

DEPRESSION = np.dtype([("place", "i8"), ("meeting", "i4"), ("pit", "i4"), ("top", "f8")])
UNCUTTABLE = 1e38  # an area that no volume allows for
FIRST_ROOM = 64  # pixels around a tile, which is enough for nearly all
LEGS, DEPRESSIONS = Shuffle("legs", LEG, by="tile"), Shuffle("depressions", DEPRESSION, by="tile")
CUTS, SINKS = Shuffle("cuts", CUT, by="tile"), Product("sinks", np.int32, by="tile")


def send_depressions(dem: TiledDem, pits: Array, young: Array, tops: Array, legs: Array) -> None:
    """Send each depression and its legs to their tiles. For each pass, `young` is the pit to judge there, or -1."""
    places = pits["place"][young]
    depressions = make_records(DEPRESSION, place=places, meeting=np.arange(young.size), pit=young, top=tops)[young >= 0]
    legs["floor"], legs["home"] = pits["height"][young[legs["meeting"]]], dem.tiles_of(places[legs["meeting"]])
    LEGS.send(dem.tiles_of(legs["start"]), legs)
    DEPRESSIONS.send(dem.tiles_of(depressions["place"]), depressions)


@stage(tasks=LEGS.keys, reads=[LEGS, SPILLED, COVER, *HEIGHTS], writes=[CUTS], time=5 * PIXEL)
def trace_ways_out(dem: TiledDem, tile: int) -> None:
    """Follow the legs in a tile, and send their pixels to the tiles of their depressions."""
    padded, legs = dem.padded(tile), LEGS.receive(tile)
    window = padded.window.grown(1)
    conditioned = heights().read_window(dem, window)
    stops = np.where(legs["stop"] == TO_END, TO_END, padded.pixels(legs["stop"]))
    pixels, counts = trace_legs(
        SPILLED.read(tile), conditioned, padded.pixels(legs["start"]), stops, legs["floor"].copy()
    )
    cuts = make_records(
        CUT,
        meeting=np.repeat(legs["meeting"], counts),
        leg=np.repeat(legs["number"], counts),
        is_beyond=np.repeat(legs["is_beyond"], counts),
        area=dem.pixel_areas[padded.rows(pixels)],
        height=(conditioned if CONDITIONED.is_empty else ELEVATION.read_window(dem, window)).ravel()[pixels],
        cover=COVER.read_window(dem, window).ravel()[pixels],
        is_low=conditioned.ravel()[pixels] < np.repeat(legs["floor"], counts),
    )
    CUTS.send(np.repeat(legs["home"], counts), cuts)


@stage(tasks=DEPRESSIONS.keys, reads=[DEPRESSIONS, CUTS, COVER, *HEIGHTS], writes=[SINKS], time=5 * PIXEL)
def weigh_depressions(dem: TiledDem, tile: int) -> None:
    """Keep the pits of a tile that would take too much to cut and fill."""
    depressions, cuts = DEPRESSIONS.receive(tile), CUTS.receive(tile)
    cuts = cuts.take(np.argsort(cuts["leg"], kind="stable"))
    starts = np.searchsorted(cuts["meeting"], depressions["meeting"])
    floors = np.repeat(cuts["height"][starts], np.diff(starts, append=cuts.size))
    lows = np.append(np.flatnonzero(cuts["is_low"] | (cuts["is_beyond"] & (cuts["height"] < floors))), cuts.size)
    stops = np.minimum(np.append(starts[1:], cuts.size), lows[np.searchsorted(lows, starts)])
    sinks = depressions[_are_inland(dem, ELEVATION, COVER, depressions["place"], cuts, np.stack([starts, stops], 1))]
    if not CONDITIONED.is_empty:
        # A dip that is small once the water is lowered is no basin, whatever its way out would cost. The tiles rely on
        # that when they let such dips spill.
        walls, own = make_records(CUT, height=sinks["top"], area=UNCUTTABLE), np.arange(sinks.size)
        sinks = sinks[_are_inland(dem, CONDITIONED, None, sinks["place"], walls, np.stack([own, own + 1], 1))]
    SINKS.write(tile, sinks["pit"])


def _are_inland(dem: TiledDem, surface: Map, cover: Map | None, places: Array, ways: Array, bounds: Array) -> Array:
    rows, columns = np.divmod(places, dem.grid.width)

    def judge_within(chosen: Array, room: int) -> Array:
        window = Window.around(rows[chosen], columns[chosen]).grown(room)
        covers = cover.read_window(dem, window) if cover else np.zeros(window.shape, np.uint8)
        ground = Ground(surface.read_window(dem, window), covers, rows_of(dem.pixel_areas, window).astype(np.float64))
        pits = (rows[chosen] - window.top) * window.shape[1] + columns[chosen] - window.left
        return judge(ground, pits, ways, bounds[chosen], dem.inland_volume * AREA_PER_M2 / HEIGHT_STEP)

    verdicts = judge_within(np.arange(places.size), FIRST_ROOM) if places.size else np.empty(0, np.uint8)
    for index in np.flatnonzero(verdicts == NEEDS_MORE_ROOM):
        room = FIRST_ROOM
        while verdicts[index] == NEEDS_MORE_ROOM:
            room = min(4 * room, FILL_REACH)
            verdicts[index] = judge_within(np.array([index]), room)[0]
    return verdicts == INLAND
