"""The passes over the fine grid that end in an exit graph for each level."""

from typing import NamedTuple

from hydroscale._engine.job import Job
from hydroscale._grid.geodesy import pixel_areas, step_lengths
from hydroscale._grid.levels import Level
from hydroscale._hydrology.exit_graph.exits import reduce_tile
from hydroscale._hydrology.exit_graph.method import Method
from hydroscale._hydrology.exit_graph.plan import Layout, Plan
from hydroscale._hydrology.network.inflow import connect_areas
from hydroscale._io.rasters.directions import Directions

BYTES_PER_PIXEL, BYTES_PER_LABEL, BYTES_PER_CELL = 24, 48, 500


class Prepared(NamedTuple):
    plan: Plan
    land: list[int]  # tiles
    with_inflow: list[int]


def tile_bytes(levels: list[Level], labels: bool) -> float:
    """What a task holds for each pixel of its tile."""
    return BYTES_PER_PIXEL + BYTES_PER_LABEL * labels + BYTES_PER_CELL / min(level.pixels_per_cell for level in levels)


def prepare(
    job: Job, directions: Directions, levels: list[Level], method: Method, asked: tuple[int, int] | None, labels: bool
) -> Prepared:
    """`labels` leaves room for a later stage that gives each pixel of a tile a cell."""
    tiles = job.plan_tiles(asked, tile_bytes(levels, labels))
    drainage, land, with_inflow = connect_areas(job, directions, tiles)
    layouts = [Layout.of(level, job.scratch.within(f"level {index}"), job.store) for index, level in enumerate(levels)]
    elevation, width = job.inputs.get("elevtn"), job.inputs.get("rivwth")
    plan = Plan(
        drainage, layouts, method, elevation, width, pixel_areas(directions.grid), step_lengths(directions.grid)
    )
    job.run("trace exits", reduce_tile, plan, dict.fromkeys(land, ()))
    return Prepared(plan, land, with_inflow)
