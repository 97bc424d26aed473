"""The public face of `route`."""

from collections.abc import Iterable
from typing import Any, Unpack

import xarray as xr

from hydroscale._base import Box, Location, RunKeywords, RunOptions, Source, defaults
from hydroscale._engine.runtime import Files, computes, output_or_spare
from hydroscale._hydrology.rivers import ChannelOptions, Cut, GivenStore, WidthOptions, open_level
from hydroscale._io import check_file
from hydroscale._workflows.models.route.output import FILE
from hydroscale._workflows.models.route.workflow import RouteOptions, write_routing


@computes
def route(
    store: GivenStore,
    out: Location | None = None,
    *,
    level: str | None = None,
    runoff: "Source | None" = None,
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
        Such as "mm/day", "kg m-2 s-1" or "mm" for each step's total, in place of what the runoff states.
    runoff_stamps
        Whether a time marks the "start", "middle" or "end" of its step, unless the file gives their bounds.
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
    Hourly `discharge(time, cell)` in m3/s, with `x`, `y` and `uparea` for each river cell. See docs/routing.md.

    Examples
    --------
    >>> flood = hydroscale.route("rhine.zarr", "flood.nc", level="5min")
    >>> flood.discharge.isel(cell=flood.uparea.argmax("cell")).plot()
    """
    channels, widths = ChannelOptions(min_area, min_slope, slope, manning), WidthOptions(lakes, fill_widths, width_law)
    asked = RouteOptions(runoff, var, runoff_units, runoff_stamps, channels, widths, Cut(basin, outlet, bbox))
    options, opened = RunOptions(**run), open_level(store, level)
    check_file(out, (".nc", ".nc4"), overwrite)
    with output_or_spare(out, FILE, options) as path:
        write_routing(opened, asked, Files({FILE: path}, overwrite), options)
        with xr.open_dataset(path.absolute()) as result:
            return result.load() if out is None else result
