"""The public face of `validate`."""

from numbers import Integral
from typing import Any, Unpack

import pandas as pd

from hydroscale._base import Box, InputError, RunKeywords, RunOptions, Source, check_number
from hydroscale._engine.runtime import computes
from hydroscale._io.rasters import Reading, open_directions
from hydroscale._workflows.fine.validate.workflow import ValidateOptions, compare


@computes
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
    **run: Unpack[RunKeywords],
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
    **run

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
    directions = open_directions(flwdir, Reading(codes, crs, nodata, var, bbox))
    asked = ValidateOptions(res, min_area, int(basins), width_column, stream_area)
    tables = compare(directions, reference, rivers, asked, RunOptions(**run))
    return {name: pd.DataFrame(rows) for name, rows in tables.items()}
