"""The public face of `hand`."""

from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from hydroscale._base import Box, Location, RunKeywords, RunOptions, Source, defaults
from hydroscale._engine.runtime import build_store, computes
from hydroscale._io.rasters import Reading
from hydroscale._workflows.floods.hand.options import HandOptions, HandSources
from hydroscale._workflows.floods.hand.workflow import write_hand

if TYPE_CHECKING:
    import xarray as xr


@computes
def hand(
    dem: Source,
    out: Location | None = None,
    *,
    streams: "Source | None" = None,
    heads: Any = None,
    min_area: float | None = None,
    routing: str = defaults.ROUTING,
    conditioning: str = defaults.CONDITIONING,
    flwdir: "Source | None" = None,
    angle: "Source | None" = None,
    max_length: float = defaults.MAX_REACH,
    min_length: float = defaults.MIN_REACH,
    merge_short: bool = False,
    min_slope: float = defaults.MIN_SLOPE,
    flowlines: Any = None,
    catchments: Any = None,
    id_column: str | None = None,
    max_offset: float = defaults.MAX_OFFSET,
    line_length: bool = False,
    line_slope: bool = False,
    max_void: int = defaults.MAX_VOID,
    codes: str | None = None,
    crs: Any = None,
    nodata: float | None = None,
    var: str | None = None,
    bbox: Box | None = None,
    overwrite: bool = False,
    **run: Unpack[RunKeywords],
) -> "xr.DataTree":
    """Find the height above the nearest drainage, the reaches and their catchments (Zheng et al. 2018).

    Parameters
    ----------
    dem, out, max_void
        As for `derive`.
    streams, heads, min_area
        Give one. A mask on the DEM's pixels; points or flow lines (a vector file, "file:layer" or a GeoDataFrame)
        from whose sources streams are traced down; or the upstream area (km2) from which a pixel is a stream.
    routing
        "dinf" or "d8": the directions along which the drop is measured.
    conditioning
        "fill" raises depressions, and "breach" cuts their ways out.
    flwdir, angle
        D8 directions, and D-infinity angles in radians, to use in place of the DEM's own.
    max_length, min_length, merge_short
        Reaches over the first (m) are split. Those under the second are flagged, or merged with `merge_short`.
    min_slope
        The least slope that a reach is given.
    flowlines, catchments
        Lines, and polygons, whose ids the reaches take. Lines in `heads` serve as well. Polygons become the catchments.
    id_column
        Their column of ids, unless it is a usual one such as COMID.
    max_offset
        How far (m) a stream may lie from its flow line.
    line_length, line_slope
        Take the length (LENGTHKM, or as drawn) and the slope (SLOPE) of the flow lines.
    codes
        The scheme of `flwdir`, as for `open_flwdir`.
    crs, nodata, var, bbox
        How to read `dem`, as for `open_flwdir`.
    overwrite
        Replace a finished output, once the new one is whole.
    **run

    Returns
    -------
    The maps `elevtn`, `flwdir`, `angle`, `slope`, `streams`, `catchments` and `hand`, and the group `reaches`.

    Examples
    --------
    >>> terrain = hydroscale.hand("dem.tif", "hand.zarr", heads="nhdplus.gpkg")
    >>> terrain["reaches"].to_dataset(inherit=False).to_dataframe()
    """
    reaches = max_length, min_length, merge_short, min_slope, id_column, max_offset, line_length, line_slope
    asked = HandOptions(min_area, routing, conditioning, max_void, *reaches)
    sources, options = HandSources(streams, heads, flowlines, catchments, flwdir, angle), RunOptions(**run)
    write = partial(write_hand, dem, sources, asked, Reading(codes, crs, nodata, var, bbox), overwrite, options)
    return build_store(write, out, options, lambda tree: tree)
