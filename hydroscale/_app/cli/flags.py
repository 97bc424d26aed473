"""How each argument of the public functions is written on the command line. The functions give the defaults."""

from typing import NamedTuple

from hydroscale._base import defaults

PAIR, BOX = (float,) * 2, (float,) * 4
FILL_WIDTHS = "The law gives the width in gaps, also in lakes, or for all rivers."


class Option(NamedTuple):
    metavar: str
    help: str
    kind: object = str
    repeats: bool = False


class Argument(Option):
    """An argument that is given by its position."""


class Switch(NamedTuple):
    help: str


RUN_FLAGS: dict[str, Option | Switch] = {
    "tile": Option("SIZE", "The largest tile, in pixels or like 5deg."),
    "workers": Option("N", "Local threads. By default one for each core.", int),
    "memory": Option("SIZE", "The memory to stay within, like 4GB."),
    "scheduler": Option("ADDRESS", "A Dask scheduler to join, in place of local threads."),
    "scratch": Option("FOLDER", "Where the work in progress lies. By default beside the output."),
    "dry_run": Switch("Only check the inputs, and estimate memory, disk and time."),
    "progress": Switch("Show a progress bar, and say what was written."),
    "verbose": Switch("Print a line for each stage, in place of the bar."),
    "dashboard": Option("HOST:PORT", "Where the dashboard listens. By default loopback."),
    "performance_report": Option("FILE.html", "Save Dask's performance report."),
}
# For any command that has such an argument and does not describe it itself.
SHARED: dict[str, Option | Switch] = RUN_FLAGS | {
    "overwrite": Switch("Replace a finished output, once the new one is whole."),
    "crs": Option("TEXT", "The CRS, like EPSG:4326, in place of the input's own."),
    "nodata": Option("VALUE", "The no-data value of the first input, in place of its own.", float),
    "var": Option("NAME", "The variable to read from a NetCDF or Zarr first input."),
    "bbox": Option("W S E N", "The box to cover, in the input's CRS.", BOX),
    "out": Argument("OUT.zarr", "The store to write: a path or a URL."),
    "codes": Option(
        "SCHEME",
        "esri (also MERIT's), ldd, taudem, grass, whitebox, saga, vic, pysheds, invest, richdem, topaz or degrees, "
        "or the eight values from east clockwise, like 1,2,4,8,16,32,64,128. Inferred by default.",
    ),
    "flwdir": Option("FILE", "The fine directions, if they have moved."),
    "uparea": Option("FILE", "The fine upstream area, if it has moved."),
    "plot": Option("FILE", "Also draw the result, as .png, .pdf or .svg."),
    "level": Option("NAME", "The level, if the store has several."),
    "dem": Argument("DEM", "Heights (m): a raster, or a folder or quoted pattern of tiles."),
    "max_void": Option("PIXELS", "Voids and seams up to this many pixels across are interpolated, not sea.", int),
    "zero_is_land": Switch("Keep a wide area of exactly 0 m as land, and not as sea."),
    "hand": Argument("HAND.zarr", "What hand wrote."),
    "runoff_units": Option("TEXT", "Such as mm/day, m/step or 'm accumulated', in place of what the runoff states."),
    "min_area": Option("KM2", "The upstream area of a river cell.", float),
    "slope": Option("M/M", "One slope for all rivers, in place of their own.", float),
    "lakes": Option("FILE", "A mask or polygons. Widths in lakes stay out of the fit."),
    "fill_widths": Option("gaps|lakes|all", FILL_WIDTHS),
    "width_law": Option("A B", "Width = A * km2^B, in place of the fit.", PAIR),
    "basin": Option("ID", "Cut out this basin. Repeat it for more.", int, repeats=True),
    "outlet": Option("X Y", "Cut out the watershed of this point.", PAIR),
    "store": Argument("STORE", "What upscale wrote, or a fine store."),
}
# Each command with its summary and its own flags.
COMMANDS: dict[str, tuple[str, dict[str, Option | Switch]]] = {
    "upscale": (
        "Make coarse river networks and their sub-grid parameters.",
        {
            "flwdir": Argument(
                "FLWDIR", "D8 directions: a raster, a folder or quoted pattern of tiles, or a store from derive."
            ),
            "factor": Option("N", "Pixels along a cell's edge. Repeat it for more levels.", int, repeats=True),
            "res": Option(
                "SIZE", "Cell size, like 30s, 5min, 0.25deg or 1km. Repeat it for more levels.", repeats=True
            ),
            "like": Option("GRID", "Take the cells of this raster, NetCDF or Zarr grid."),
            "method": Option("NAME", "Such as ohu, ihu, eam, dmm, drt or flow."),
            "effort": Option("X", "OHU: 4 searches four times as long, for fewer errors.", float),
            "elevtn": Option("FILE", "Elevation (m) on the same pixels."),
            "rivwth": Option("FILE", "River width (m) on the same pixels."),
            "uparea": Option("FILE", "Upstream area (km2), for inflow from outside."),
            "companions": Switch("Use a derive store's layers, or MERIT's _elv, _wth and _upa tiles."),
            "unit_catchments": Switch("Also write the cell that each pixel drains to."),
            "gauges": Option("TABLE", "Points to keep, with lon and lat or x and y; area (km2), id, name, weight."),
            "dams": Option("TABLE", "The same for dams, which may have a volume (million m3)."),
            "lakes": Option("POLYGONS", "Lakes to keep, or a table of their outlets. Adds lake and lake_fraction."),
            "max_distance": Option("M", "How far a point may move.", float),
            "max_error": Option("PERCENT", "How far its area may be off.", float),
            "river_area": Option("KM2", "The least river for a point without an area.", float),
            "points_crs": Option("TEXT", "The CRS of the points, if it is not the grid's or their file's."),
            "effective_radius": Option("FRACTION", "R of the effective area, in cell edges.", float),
            "min_length": Option(
                "FRACTION", "The length of a short reach, in cell edges: 0.25, or 0.5 for FLOW.", float
            ),
            "min_area": Option("FRACTION", "OHU and IHU: the area of a small catchment, in cells.", float),
            "slope_length": Option("M", "The length over which slope is measured.", float),
        },
    ),
    "derive": (
        "Make flow directions and their layers from a DEM, in the manner of MERIT Hydro.",
        {
            "water": Option("FILE", "A ready water likelihood, 0 to 100, on any grid."),
            "permanent_water": Option("FILE", "A mask, classes, or shares from 0 to 1. Adds rivwth."),
            "water_classes": Option("VALUES", "Those of its values that are water, like 2,3 or 90-100."),
            "max_gap": Option("M", "Gaps in a mapped river up to this long are bridges, and are closed.", float),
            "occurrence": Option("FILE", "How often a pixel is water, 0 to 100."),
            "waterways": Option("VECTOR", "Lines and polygons with OpenStreetMap's tags."),
            "tree_cover": Option("FILE", "Tree cover, 0 to 100."),
            "ice": Option("FILE", "A mask of glaciers."),
            "inland_volume": Option(
                "M3", "A depression that takes more to cut and fill is an inland basin. inf drains all.", float
            ),
            "edits": Option(
                "VECTOR", "Corrections: the column 'action' is keep or drain for points, channel for lines."
            ),
            "min_area": Option("KM2", "The upstream area of a stream, for hand.", float),
        },
    ),
    "accumulate": (
        "Sum area, pixels and weights along the flow directions.",
        {
            "flwdir": Argument(
                "FLWDIR", "D8 directions: a raster, a folder or quoted pattern of tiles, or a store from derive."
            ),
            "weights": Option("FILE", "A layer on the same pixels to sum as well, into upsum."),
        },
    ),
    "evaluate": (
        "Score upscaled networks against their fine grid, in one table.",
        {
            "stores": Argument("STORE...", "What upscale wrote.", repeats=True),
            "json": Switch("Print JSON, by store, level and figure."),
            "elevtn": Option("FILE", "The fine elevation, for negative gradients."),
        },
    ),
    "check": (
        "List loops, stray pointers, unknown codes and crossings. Exit with 1 for any but crossings.",
        {
            "flwdir": Argument(
                "FLWDIR", "D8 directions: a raster, a folder or quoted pattern of tiles, or a store from derive."
            ),
            "repair": Option("OUT.tif", "Write a sound copy, and its changes to OUT.changes.csv."),
            "table": Option("FILE.csv", "Write a row for each fault."),
            "strict": Switch("Exit with 1 for crossings too."),
        },
    ),
    "route": (
        "Route runoff down the rivers of a level, as a kinematic wave.",
        {
            "store": Argument("STORE", "What upscale wrote."),
            "out": Argument("OUT.nc", "The hourly discharge to write."),
            "runoff": Option("FILE", "Gridded NetCDF or Zarr. By default a 10-day triangular event."),
            "var": Option("NAME", "The variable of the runoff, if it has several."),
            "runoff_stamps": Option("start|middle|end", "What a time marks of its step."),
            "min_slope": Option("M/M", "The slope floor.", float),
            "manning": Option("N", "Manning's n.", float),
            "bbox": Option("W S E N", "Cut out the cells in this box.", BOX),
        },
    ),
    "snap": (
        "Place gauges on the fine rivers and on the river cells of a level.",
        {
            "gauges": Argument("GAUGES.csv", "A table with lon and lat or x and y, or points; area (km2), id, name."),
            "out": Argument("OUT.csv", "The gauges, with their pixels, cells and errors."),
            "max_distance": Option("M", "How far a gauge may move.", float),
            "max_error": Option("PERCENT", "How far its area may be off.", float),
            "crs": Option("TEXT", "The CRS of the gauges, if it is not the store's."),
        },
    ),
    "export": (
        "Write the files that a model or a GIS reads.",
        {
            "out": Argument("DIR", "The folder for the files."),
            "to": Option("FORMAT", "wflow, cama, lisflood, rvic, mizuroute, geotiff, netcdf or gpkg."),
            "bbox": Option("W S E N", "Cut out the cells in this box.", BOX),
            "min_area": Option("KM2", "The area of a river: 10 for wflow and gpkg, else 0.", float),
            "min_length": Option("M", "The shortest river. By default a tenth of a cell.", float),
            "min_slope": Option("M/M", f"The slope floor: {defaults.MIN_SLOPE}.", float),
            "manning": Option("N", f"Manning's n: {defaults.RIVER_MANNING}.", float),
            "mean_runoff": Option("MM|FILE", f"What river depth follows from: {defaults.MEAN_RUNOFF} mm/day."),
            "var": Option("NAME", "The variable of the runoff, if it has several."),
            "max_mismatch": Option("PERCENT", f"Leave out points that fit worse: {defaults.MAX_MISMATCH:g}.", float),
            "runoff": Option("FILE", "For cama: a file on the grid of the model's runoff."),
            "elevtn": Option("FILE", "The fine elevation, if it has moved."),
        },
    ),
    "hand": (
        "Find the height above the nearest drainage, the reaches and their catchments.",
        {
            "streams": Option("MASK", "Streams: a mask on the DEM's pixels."),
            "heads": Option("VECTOR", "Streams: from these points, or the sources of these lines."),
            "min_area": Option("KM2", "Streams: from this upstream area.", float),
            "routing": Option("NAME", "dinf or d8."),
            "conditioning": Option("NAME", "fill or breach."),
            "flwdir": Option("FILE", "D8 directions to use in place of the DEM's own."),
            "angle": Option("FILE", "D-infinity angles to use in place of the DEM's own."),
            "max_length": Option("M", "Longer reaches are split. inf splits none.", float),
            "min_length": Option("M", "Shorter reaches are flagged.", float),
            "merge_short": Switch("Merge those reaches with their neighbours."),
            "min_slope": Option("M/M", "The least slope of a reach.", float),
            "flowlines": Option("VECTOR", "Lines whose ids the reaches take. FILE or FILE:LAYER."),
            "catchments": Option("VECTOR", "Polygons to use as the catchments."),
            "id_column": Option("NAME", "Their column of ids, unless it is COMID or the like."),
            "max_offset": Option("M", "How far a stream may lie from its line.", float),
            "line_length": Switch("Take the length of the flow lines."),
            "line_slope": Switch("Take the column SLOPE of the flow lines."),
        },
    ),
    "rating": (
        "Make each reach's mean cross-section and rating curve.",
        {
            "out": Argument("OUT.csv", "The table to write, as .csv or .parquet."),
            "manning": Option("N|TABLE", f"Manning's n ({defaults.MANNING}), or a table of it by reach."),
            "stages": Option("START:STOP:STEP", "In metres, STOP included."),
            "bankfull": Option("M", "The stage from which a floodplain conveys apart.", float),
            "floodplain_manning": Option("N", "Manning's n of that floodplain.", float),
            "land_cover": Option("FILE", "Classes on any grid, for n by pixel."),
            "lookup": Option("TABLE", "The columns class and manning, for --land-cover."),
            "calibration": Option("TABLE", "What calibrate wrote."),
            "min_slope": Option("M/M", "Another slope floor than that of hand.", float),
            "columns": Option("NAME", "hydroscale, or noaa for those of NOAA's hydroTable."),
            "huc": Option("DIGITS", "The text of the hydroTable's column HUC."),
            "plot_reach": Option("ID", "A reach to draw. Repeat it for more.", int, repeats=True),
        },
    ),
    "calibrate": (
        "Fit Manning's n to gaugings or a reference curve.",
        {
            "rating": Argument("RATING", "What rating wrote."),
            "observed": Argument("OBSERVED", "reach or feature_id, stage and discharge."),
            "out": Argument("OUT.csv", "The fits, for rating --calibration."),
            "depth_shift": Option("M|TABLE", "How far the true bed lies below the DEM's."),
        },
    ),
    "flood": (
        "Map flood depth, as a cloud-optimised GeoTIFF.",
        {
            "out": Argument("OUT.tif", "The depth map to write."),
            "stage": Option("M", "One stage for all reaches.", float),
            "rating": Option("TABLE", "What rating wrote."),
            "discharge": Option("TABLE", "reach or feature_id, and discharge (m3/s)."),
            "skip_unknown": Switch("Pass over rows for other reaches."),
        },
    ),
    "report": (
        "Write maps, scores and settings into one HTML file that needs no network.",
        {
            "stores": Argument("STORE...", "What upscale, derive, hand or accumulate wrote.", repeats=True),
            "out": Option("FILE.html", "The page to write."),
            "elevtn": Option("FILE", "The fine elevation, for relief and negative gradients."),
        },
    ),
    "run": (
        "Chain derive, upscale, evaluate, export and report, here or on a cluster.",
        {
            "config": Argument("CONFIG.toml", "A table for each step, and how to run."),
        },
    ),
    "demo": (
        "Derive and upscale the rivers of a sample DEM, and report on them. Nothing is downloaded.",
        {
            "folder": Argument("[DIR]", "Where to write."),
        },
    ),
}
