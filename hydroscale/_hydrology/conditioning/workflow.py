"""The stages that lead every pixel of a DEM to the sea or to an inland sink, in order."""

from hydroscale._engine.runtime import Step
from hydroscale._hydrology.conditioning import connect, flats, inland, subbasins
from hydroscale._hydrology.conditioning.dem import TiledDem

# They follow `read_elevation` and any lowering of water. `connect.load_directions` then gives the result.
DRAINING_DEM: list[Step[TiledDem]] = [
    flats.descend,
    flats.draining("flats", flats.FLATS),
    subbasins.find_passes,
    connect.stitch_passes,
    inland.trace_ways_out,
    inland.weigh_depressions,
    connect.choose_sinks,
    connect.open_passes,
    flats.draining("lakes", flats.LAKES),
]
