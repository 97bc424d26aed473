"""The public functions that make and judge coarse networks."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

from hydroscale._base import Box, GivenStore, Location, Reading, RunKeywords, RunOptions, Source, computes, defaults

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@computes
def upscale(
    flwdir: Source,
    out: Location | None = None,
    *,
    factor: int | Iterable[int] | None = None,
    res: str | Iterable[str] | None = None,
    like: Source | None = None,
    method: str = defaults.METHOD,
    effort: float = defaults.EFFORT,
    elevtn: Source | None = None,
    rivwth: Source | None = None,
    uparea: Source | None = None,
    companions: bool = True,
    unit_catchments: bool = False,
    gauges: Location | pd.DataFrame | None = None,
    dams: Location | pd.DataFrame | None = None,
    lakes: Location | pd.DataFrame | None = None,
    max_distance: float = defaults.SNAP_DISTANCE,
    max_error: float = defaults.SNAP_ERROR,
    river_area: float = defaults.RIVER_AREA,
    points_crs: Any = None,
    effective_radius: float = defaults.EFFECTIVE_RADIUS,
    min_length: float | None = None,
    min_area: float = defaults.MIN_AREA,
    slope_length: float = defaults.SLOPE_LENGTH,
    codes: str | Iterable[int] | None = None,
    crs: Any = None,
    nodata: float | None = None,
    var: str | None = None,
    bbox: Box | None = None,
    overwrite: bool = False,
    **run: Unpack[RunKeywords],
) -> xr.DataTree:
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
        How long OHU searches, and FLOW with points, relative to the default. More leaves fewer errors.
    elevtn, rivwth
        Elevation and river width (m) on the same pixels. They add `elevtn` and `rivslp`, and `rivwth`.
    uparea
        Upstream area (km2) on the same pixels. It is only used to find inflow from outside the directions.
    companions
        Whether those three are taken from the `_elv`, `_wth` and `_upa` tiles beside a folder or pattern
        of MERIT Hydro `_dir` tiles, and the first two from a result of `derive`, where they are not given.
    unit_catchments
        Also write the group `unit_catchments`: for each level, the cell that each pixel drains to.
    gauges, dams
        Tables or layers of points as for `snap`, with an optional `weight`, and for dams a `volume` (million m3).
        OHU and FLOW keep their watersheds, and each level gets the group `points`. See docs/points.md.
    lakes
        Polygons, or a table of their outlets. They count as points too, and add the layers `lake` and `lake_fraction`.
    max_distance, max_error
        How far a point may move on the fine grid, in metres, and how far its area may be off, in per cent.
    river_area
        The least upstream area of the river that a point without an area goes to, in km2.
    points_crs
        The CRS of the points, if it is not the grid's or their layer's own, and of polygons that state none.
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
    from .upscale.workflow import MethodOptions, PointOptions, UpscaleOptions, keep_arrays, write_levels

    chosen = MethodOptions(method, effective_radius, min_length, min_area, effort)
    sources = {"elevtn": elevtn, "rivwth": rivwth, "uparea": uparea}
    points = PointOptions.of(gauges, dams, lakes, max_distance, max_error, river_area, points_crs)
    asked = UpscaleOptions(factor, res, like, chosen, sources, companions, unit_catchments, slope_length, points)
    levels = write_levels(out, RunOptions(**run), flwdir, asked, Reading(codes, crs, nodata, var, bbox), overwrite)
    return keep_arrays(levels, {"flwdir": flwdir, **sources})


@computes
def evaluate(
    *stores: GivenStore | Iterable[GivenStore] | Mapping[str, GivenStore],
    flwdir: Source | None = None,
    elevtn: Source | None = None,
    uparea: Source | None = None,
    **run: Unpack[RunKeywords],
) -> pd.DataFrame:
    """Score upscaled networks against their fine grid, by the measures of the IHU, FLOW and DRT papers.

    Parameters
    ----------
    stores
        What `upscale` wrote or returned: one or more, a list, or a dictionary by name.
    flwdir, elevtn, uparea
        The inputs of `upscale`, where they have moved or were arrays in memory. Otherwise they are read from
        where each store says. Negative gradients are counted only with an elevation.
    **run

    Returns
    -------
    One row for each store and level, with the columns that docs/evaluating.md describes. A figure that is
    undefined, such as the efficiency over one basin, is NaN.

    Examples
    --------
    >>> hydroscale.evaluate("ohu.zarr", "ihu.zarr")[["erroneous", "basins_resolved"]]
    """
    from .evaluate.workflow import score_stores

    return score_stores(stores, {"flwdir": flwdir, "elevtn": elevtn, "uparea": uparea}, RunOptions(**run))


@computes
def snap(
    store: GivenStore,
    gauges: Location | pd.DataFrame,
    out: Location | None = None,
    *,
    level: str | None = None,
    max_distance: float = defaults.SNAP_DISTANCE,
    max_error: float = defaults.SNAP_ERROR,
    min_area: float = defaults.RIVER_AREA,
    crs: Any = None,
    flwdir: Source | None = None,
    uparea: Source | None = None,
    overwrite: bool = False,
    **run: Unpack[RunKeywords],
) -> pd.DataFrame:
    """Place gauges by distance and reported area: on the fine grid, and then on the river cells of a level.

    Parameters
    ----------
    store, level
        What `upscale` wrote or returned, and the level to use if it has several. A fine store gives pixels only.
    gauges
        A table with `lon` and `lat` or `x` and `y`, or a layer of points. If possible it has `area` (km2), `id` and
        `name`. The catalogues of the GRDC, the USGS and others are read as they are.
    out
        The CSV file to write.
    max_distance, max_error
        How far a gauge may move on the fine grid, in metres, and how far its area may be off, in per cent.
    min_area
        The upstream area of a river, in km2: for the cells of the level, and for gauges without an area.
    crs
        That of the gauges, if it is not the store's or their layer's own. `lon` and `lat` need none.
    flwdir, uparea
        The fine inputs, if they have moved or were arrays.
    overwrite
        Replace a finished output, once the new one is whole.
    **run

    Returns
    -------
    A row for each gauge, with its pixel, its cell and the error of each. One that is doubtful is not `matched`, and
    has a `reason`. See docs/gauges.md.

    Examples
    --------
    >>> hydroscale.snap("iceland.zarr", "gauges.csv", level="30s").query("not matched").reason
    """
    from hydroscale._hydrology.rivers import open_level
    from .snap.workflow import SnapOptions, place_gauges

    limits = SnapOptions.checked(max_distance, max_error, min_area, "--min-area")
    given = {"flwdir": flwdir, "uparea": uparea}
    return place_gauges(open_level(store, level), gauges, crs, limits, given, out, overwrite, RunOptions(**run))
