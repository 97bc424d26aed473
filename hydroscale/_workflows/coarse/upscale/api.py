"""The public face of `upscale`."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from hydroscale._base import Box, Location, RunKeywords, RunOptions, Source, defaults
from hydroscale._engine.runtime import build_store, computes
from hydroscale._hydrology.exit_graph import MethodOptions
from hydroscale._hydrology.network import keep_arrays
from hydroscale._io.rasters import Reading
from hydroscale._workflows.coarse.upscale.options import UpscaleOptions
from hydroscale._workflows.coarse.upscale.workflow import write_levels

if TYPE_CHECKING:
    import xarray as xr


@computes
def upscale(
    flwdir: Source,
    out: Location | None = None,
    *,
    factor: int | Iterable[int] | None = None,
    res: str | Iterable[str] | None = None,
    like: "Source | None" = None,
    method: str = defaults.METHOD,
    effort: float = defaults.EFFORT,
    elevtn: "Source | None" = None,
    rivwth: "Source | None" = None,
    uparea: "Source | None" = None,
    companions: bool = True,
    unit_catchments: bool = False,
    effective_radius: float = defaults.EFFECTIVE_RADIUS,
    min_length: float | None = None,
    min_area: float = defaults.MIN_AREA,
    slope_length: float = defaults.SLOPE_LENGTH,
    codes: str | None = None,
    crs: Any = None,
    nodata: float | None = None,
    var: str | None = None,
    bbox: Box | None = None,
    overwrite: bool = False,
    **run: Unpack[RunKeywords],
) -> "xr.DataTree":
    """Make coarse river networks and their sub-grid parameters from fine flow directions.

    Parameters
    ----------
    flwdir
        D8 directions, as for `open_flwdir`.
    out
        The Zarr store to write. Without it the result is held in memory.
    factor
        Pixels along a cell's edge, counted from the upper-left corner. Each factor makes a level `xN`.
    res
        Cell sizes such as "30s", "5min", "0.25deg" or "1km", with cell edges on their whole multiples.
        Each makes a level of that name.
    like
        In place of those two and `bbox`: a raster, NetCDF, Zarr or xarray grid in the same CRS, regular or not,
        whose cells make the level `like`.
    method
        "ohu" (docs/ohu.md), "ihu" (Eilander et al. 2021), "eam" (Yamazaki et al. 2008), "dmm" (Olivera et al.
        2002), "drt" (Wu et al. 2011) or "flow" (Yamazaki et al. 2009), whose links are not D8.
    effort
        How long OHU searches, relative to the default. More leaves fewer errors.
    elevtn, rivwth
        Elevation and river width (m) on the same pixels. They add `elevtn` and `rivslp`, and `rivwth`.
    uparea
        Upstream area (km2) on the same pixels. It is only used to find inflow from outside the directions.
    companions
        Whether those three are taken from the `_elv`, `_wth` and `_upa` tiles beside a folder or pattern
        of MERIT Hydro `_dir` tiles, and the first two from a result of `derive`, where they are not given.
    unit_catchments
        Also write the group `unit_catchments`: for each level, the cell that each pixel drains to.
    effective_radius
        R in the effective area of OHU, IHU and EAM, as a fraction of a cell's edge.
    min_length, min_area
        A short reach in cell edges (0.25, or 0.5 for FLOW) and a small catchment in cells, which methods avoid.
    slope_length
        The length of river around each outlet over which `rivslp` is measured, in metres.
    codes, crs, nodata, var, bbox
        How to read `flwdir`, as for `open_flwdir`.
    overwrite
        Replace a finished store at `out`, once the new one is whole.
    **run

    Returns
    -------
    One group for each level, with the layers that docs/store.md describes.

    Raises
    ------
    InputError
        If an input or option cannot be used. An existing store at `out` is left as it was.

    Examples
    --------
    >>> levels = hydroscale.upscale("merit/", "rhine.zarr", res=["30s", "5min"], bbox=(3, 46, 12, 52))
    >>> levels["5min"].uparea.max()
    """
    chosen = MethodOptions(method, effective_radius, min_length, min_area, effort)
    sources, options = {"elevtn": elevtn, "rivwth": rivwth, "uparea": uparea}, RunOptions(**run)
    asked = UpscaleOptions(factor, res, like, chosen, sources, companions, unit_catchments, slope_length)
    write = partial(write_levels, flwdir, asked, Reading(codes, crs, nodata, var, bbox), overwrite, options)
    return build_store(write, out, options, partial(keep_arrays, {"flwdir": flwdir, **sources}))
