"""The public face of `export`."""

from collections.abc import Iterable
from typing import Any, Unpack

import pandas as pd

from hydroscale._base import Box, Location, RunKeywords, RunOptions, Source
from hydroscale._engine.runtime import computes, say
from hydroscale._hydrology.rivers import Cut, GivenStore, open_level
from hydroscale._io import local_output
from hydroscale._workflows.models.export.options import ExportOptions
from hydroscale._workflows.models.export.workflow import write_export


@computes
def export(
    store: GivenStore,
    out: Location,
    *,
    to: str,
    level: str | None = None,
    basin: int | Iterable[int] | None = None,
    outlet: tuple[float, float] | None = None,
    bbox: Box | None = None,
    min_area: float | None = None,
    min_length: float | None = None,
    min_slope: float | None = None,
    slope: float | None = None,
    manning: float | None = None,
    lakes: Any = None,
    fill_widths: str | None = None,
    width_law: tuple[float, float] | None = None,
    mean_runoff: "float | Source | None" = None,
    var: str | None = None,
    runoff_units: str | None = None,
    runoff: "Source | None" = None,
    flwdir: "Source | None" = None,
    elevtn: "Source | None" = None,
    overwrite: bool = False,
    **run: Unpack[RunKeywords],
) -> pd.Series:
    """Write the files that a model or a GIS reads. An option that the format has no use for is refused.

    Parameters
    ----------
    store, level
        What `upscale` wrote or returned, and the level to use if it has several. The last three formats also take
        what `derive`, `hand` and `accumulate` made.
    out
        The folder for the files. Others that it holds are left alone.
    to
        wflow, cama, lisflood, rvic, mizuroute, geotiff, netcdf or gpkg.
    basin, outlet, bbox
        Cut out these basins, the watershed of this x and y, or the cells in this box.
    min_area
        The upstream area of a river cell, in km2: by default 10 for wflow and gpkg, and else 0.
    min_length
        Shorter rivers are raised to this, in metres, at the cost of those below them. By default a tenth of a cell.
    min_slope, slope, manning, lakes, fill_widths, width_law
        As for `route`.
    mean_runoff, var, runoff_units
        What river depth follows from: a number in mm/day (1.2), or gridded runoff as for `route`.
    runoff
        For cama, a file on the grid of the model's runoff. By default that grid is the level's own.
    flwdir, elevtn
        The fine inputs, if they have moved or were arrays.
    overwrite
        Replace files that exist, once all the new ones are whole.
    **run

    Returns
    -------
    Counts of what was written and of the cells that were changed. `attrs["files"]` names the files.
    See docs/exporting.md.

    Examples
    --------
    >>> hydroscale.export("rhine.zarr", "moselle", to="wflow", level="30s", outlet=(7.55, 50.36))
    """
    channels, depths = (min_area, min_length, min_slope, slope, manning), (mean_runoff, var, runoff_units)
    cut, options = Cut(basin, outlet, bbox), RunOptions(**run)
    asked = ExportOptions(to, cut, *channels, lakes, fill_widths, width_law, *depths, runoff, flwdir, elevtn)
    counts, files = write_export(open_level(store, level), asked, local_output(out), overwrite, options)
    if not options._is_command:
        say(options, f"Wrote {len(files)} files in {out}")
    result = pd.Series(counts, name=to)
    result.attrs["files"] = files
    return result
