"""The public functions that take a coarse network to a river model."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

from hydroscale._base import Box, GivenStore, Location, RunKeywords, RunOptions, Source, computes, defaults

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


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
    mean_runoff: float | Source | None = None,
    var: str | None = None,
    runoff_units: str | None = None,
    runoff: Source | None = None,
    flwdir: Source | None = None,
    elevtn: Source | None = None,
    max_mismatch: float | None = None,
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
    max_mismatch
        A model gets the level's gauges, dams and lakes, but for those with a mismatch over this percentage (50).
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
    from hydroscale._hydrology.rivers import Cut, open_level
    from .export.workflow import ExportOptions, write_export

    channels = min_area, min_length, min_slope, slope, manning, lakes, fill_widths, width_law
    cut, depths = Cut(basin, outlet, bbox), (mean_runoff, var, runoff_units)
    asked = ExportOptions(to, cut, *channels, *depths, runoff, flwdir, elevtn, max_mismatch)
    return write_export(open_level(store, level), asked, out, overwrite, RunOptions(**run))


@computes
def route(
    store: GivenStore,
    out: Location | None = None,
    *,
    level: str | None = None,
    runoff: Source | None = None,
    var: str | None = None,
    runoff_units: str | None = None,
    runoff_stamps: str = "start",
    min_area: float = defaults.RIVER_AREA,
    min_slope: float = defaults.MIN_SLOPE,
    slope: float | None = None,
    manning: float = defaults.RIVER_MANNING,
    lakes: Any = None,
    fill_widths: str = "gaps",
    width_law: tuple[float, float] | None = None,
    basin: int | Iterable[int] | None = None,
    outlet: tuple[float, float] | None = None,
    bbox: Box | None = None,
    overwrite: bool = False,
    **run: Unpack[RunKeywords],
) -> xr.Dataset:
    """Route runoff down a level's rivers as a kinematic wave, from a steady start (Eilander et al. 2021, section 3.3).

    Parameters
    ----------
    store, level
        What `upscale` wrote or returned, and the level to use if it has several.
    out
        The NetCDF file to write. Without it the result is held in memory.
    runoff, var
        NetCDF files or an xarray object on any rectilinear grid, and its variable if it has several. By default the
        runoff is the paper's event of 10 days, and the run lasts until the wave has passed.
    runoff_units
        Such as "mm/day", "kg m-2 s-1", "mm/step" or "mm accumulated", in place of what the runoff states.
    runoff_stamps
        Whether a time marks the "start", "middle" or "end" of its step, unless the file gives their bounds.
        "start" yields to what the series makes plain, such as the end of ERA5's totals, or a whole month.
    min_area
        The upstream area of a river cell, in km2. Smaller ones drain at once.
    min_slope, slope, manning
        The slope floor, one slope for all rivers in place of their own, and Manning's n.
    lakes
        A mask on any grid, or polygons. Widths in lakes are left out when the power law is fitted.
    fill_widths, width_law
        The law gives the width in "gaps", also in "lakes", or for "all" rivers. `width_law` is the a and b of
        a * area^b (m, of km2), in place of the fit.
    basin, outlet, bbox
        Route only these basins, the watershed of this x and y, or the cells in this box.
    overwrite
        Replace a finished output, once the new one is whole.
    **run

    Returns
    -------
    Hourly `discharge(time, cell)` in m3/s, with `x`, `y` and `uparea` for each river cell. If the level has gauges,
    `gauge_discharge(time, gauge)` holds theirs by id. See docs/routing.md.

    Examples
    --------
    >>> flood = hydroscale.route("rhine.zarr", "flood.nc", level="5min")
    >>> flood.discharge.isel(cell=flood.uparea.argmax("cell")).plot()
    """
    from hydroscale._hydrology.rivers import ChannelOptions, Cut, WidthOptions, open_level
    from .route.workflow import RouteOptions, route_runoff

    channels, widths = ChannelOptions(min_area, min_slope, slope, manning), WidthOptions(lakes, fill_widths, width_law)
    asked = RouteOptions(runoff, var, runoff_units, runoff_stamps, channels, widths, Cut(basin, outlet, bbox))
    return route_runoff(open_level(store, level), asked, out, overwrite, RunOptions(**run))
