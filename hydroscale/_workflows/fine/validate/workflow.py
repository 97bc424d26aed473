"""The stages of `validate`, in order."""

from dataclasses import dataclass
from numbers import Integral

import pandas as pd

from hydroscale._base import Array, InputError, Reading, RunOptions, Source, check_number
from hydroscale._engine.runtime import Destination, Domain, Job, Workflow, only_if, start_run
from hydroscale._grid import Level
from hydroscale._hydrology.network import share_directions
from hydroscale._io.rasters import open_directions
from hydroscale._io.tables.vectors import open_vectors
from .areas import AreaComparison, compare_areas, list_areas
from .basins import BasinComparison, list_basins, measure_basins, overlay_basins
from .lines import LineComparison, check_width_column, list_distances, measure_distances
from .maps import OWN, REFERENCE, FineMap


@dataclass(frozen=True)
class ValidateOptions:
    res: str | None
    min_area: float
    basins: int
    width_column: str | None
    stream_area: float

    def __post_init__(self) -> None:
        check_number("min_area", self.min_area, "km2")
        check_number("stream_area", self.stream_area, "km2")
        if not (isinstance(self.basins, Integral) and self.basins > 0):
            raise InputError(f"basins must be a whole number from 1 up, not {self.basins!r}.")


def compare(
    flwdir: Source,
    reading: Reading,
    reference: "Source | None",
    rivers: object,
    asked: ValidateOptions,
    options: RunOptions,
) -> dict[str, pd.DataFrame]:
    """Make the tables that compare directions with a reference and with rivers, where those are given."""
    if reference is None and rivers is None:
        raise InputError("There is nothing to compare with. Give other directions as reference, rivers, or both.")
    directions = open_directions(flwdir, reading)
    grid, given, tables = directions.grid, {OWN: directions}, dict[str, Array]()
    vectors = {} if rivers is None else {"rivers": open_vectors(rivers, "rivers", grid)}
    if vectors:
        check_width_column(vectors["rivers"], asked.width_column)
    if reference is not None:
        given[REFERENCE] = open_directions(reference, Reading())
        cells = Level.by_resolution(grid, asked.res or ("1min" if grid.is_geographic else "2km")).grid
    mapping = [Workflow(maps.list_steps(), Domain.of([own.raster], own.has_land)) for maps, own in given.items()]
    comparing = only_if(reference is not None, compare_areas, list_areas, overlay_basins, measure_basins)
    workflows = [
        *mapping,
        Workflow([*comparing, *only_if(vectors, measure_distances, list_distances)], mapping[0].domain),
    ]
    inputs = dict(zip(("flwdir", "reference"), (own.raster for own in given.values()), strict=False))
    job = Job(
        "validate", Destination(), workflows, inputs | vectors, [asked, [own.sources() for own in given.values()]]
    )
    with start_run(job, options) as run:
        maps = []
        for name, (own_layers, own), workflow in zip(inputs, given.items(), mapping, strict=True):
            maps.append(
                FineMap(own.grid, run.choose_tiles(workflow), share_directions(run, own, name=name)[0], own_layers)
            )
            run.execute(workflow.steps, maps[-1])
        if comparing:
            run.execute([compare_areas, list_areas], AreaComparison(maps[0], maps[1], cells, asked.min_area))
            run.execute(
                [overlay_basins, measure_basins], basins := BasinComparison(maps[0], maps[1], int(asked.basins))
            )
            tables |= {"uparea": list_areas.result(), "basins": list_basins(basins)}
        if vectors:
            lines = LineComparison(maps[0], run.share(vectors)["rivers"], asked.width_column, asked.stream_area)
            run.execute([measure_distances, list_distances], lines)
            tables["rivers"] = list_distances.result()
    return {name: pd.DataFrame(rows) for name, rows in tables.items()}
