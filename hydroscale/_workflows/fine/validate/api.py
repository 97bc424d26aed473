"""The public face of `validate`."""

from numbers import Integral
from pathlib import Path
from typing import Any, cast

import pandas as pd

from hydroscale._base.checks import check_number
from hydroscale._base.errors import InputError
from hydroscale._base.types import Box, Source
from hydroscale._engine.job import start_job
from hydroscale._engine.resources import Resources
from hydroscale._engine.staging import spare_folder
from hydroscale._grid.levels import Level
from hydroscale._io.rasters.directions import open_directions
from hydroscale._io.rasters.options import Reading
from hydroscale._io.tables.vectors import Vectors, open_vectors
from hydroscale._workflows.fine.validate.areas import compare_areas
from hydroscale._workflows.fine.validate.basins import compare_basins
from hydroscale._workflows.fine.validate.lines import check_width_column, compare_lines
from hydroscale._workflows.fine.validate.maps import write_map


def validate(
    flwdir: Source,
    reference: "Source | None" = None,
    *,
    rivers: Any = None,
    width_column: str | None = None,
    res: str | None = None,
    min_area: float = 1000,
    basins: int = 200,
    stream_area: float = 5,
    codes: str | None = None,
    crs: Any = None,
    nodata: float | None = None,
    var: str | None = None,
    bbox: Box | None = None,
    tile: int | str | None = None,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, pd.DataFrame]:
    """Compare a fine map with another and with mapped rivers, as Yamazaki et al. (2019) do in section 3.3.

    Parameters
    ----------
    flwdir
        D8 directions, as for `open_flwdir`. A result of `derive` will do.
    reference
        Other directions, on any grid. To read them with options, pass them through `open_flwdir`.
    rivers
        Centre lines, or points on them: a vector file or GeoDataFrame in any CRS.
    width_column
        The column of `rivers` that holds their width (m).
    res
        The cells in which upstream areas are compared: "1min", or "2km" on a projected grid.
    min_area
        The upstream area (km2) above which a cell is compared.
    basins
        How many of the largest basins are compared.
    stream_area
        The upstream area (km2) from which a pixel is a stream, for the distance to `rivers`.
    codes, crs, nodata, var, bbox
        How to read `flwdir`, as for `open_flwdir`.
    tile, workers, memory, scheduler, progress
        How to run, as for `upscale`.

    Returns
    -------
    The tables "uparea" and "basins" given `reference`, and "rivers" given `rivers`. docs/validating.md describes them.

    Examples
    --------
    >>> tables = hydroscale.validate("fine.zarr", "merit/", rivers="grwl.shp", width_column="width_m")
    >>> tables["basins"].csi.median(), (tables["uparea"].relative_error.abs() < 0.05).mean()
    """
    if reference is None and rivers is None:
        raise InputError("There is nothing to compare with. Give other directions as reference, rivers, or both.")
    check_number("min_area", min_area, "km2")
    check_number("stream_area", stream_area, "km2")
    if not (isinstance(basins, Integral) and basins > 0):
        raise InputError(f"basins must be a whole number from 1 up, not {basins!r}.")
    resources = Resources(tile, workers, memory, scheduler, progress)
    directions = open_directions(flwdir, Reading(codes, crs, nodata, var, bbox))
    grid, tables = directions.grid, {}
    vectors = {} if rivers is None else {"rivers": open_vectors(rivers, "rivers", grid)}
    if vectors:
        check_width_column(vectors["rivers"], width_column)
    if reference is not None:
        others = open_directions(reference, Reading())
        cells = Level.by_resolution(grid, res or ("1min" if grid.is_geographic else "2km")).grid
    with spare_folder() as folder:
        own = write_map(directions, Path(folder, "own"), resources)
        other = None if reference is None else write_map(others, Path(folder, "reference"), resources)
        with start_job(None, "validate", {}, vectors, resources, overwrite=False) as job:
            if other:
                tables["uparea"] = compare_areas(job, own, other, cells, min_area)
                tables["basins"] = compare_basins(job, own, other, int(basins))
            if vectors:
                tables["rivers"] = compare_lines(
                    job, own, cast(Vectors, job.shared["rivers"]), width_column, stream_area
                )
    return {name: pd.DataFrame(rows) for name, rows in tables.items()}
