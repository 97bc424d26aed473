"""The public face of `snap`."""

from typing import Any, Unpack

import pandas as pd

from hydroscale._base import Location, RunKeywords, RunOptions, Source, defaults
from hydroscale._engine.runtime import Files, computes
from hydroscale._hydrology.rivers import GivenStore, open_level
from hydroscale._io import check_file
from hydroscale._workflows.coarse.snap.gauges import TABLE, read_gauges
from hydroscale._workflows.coarse.snap.matching import SnapOptions
from hydroscale._workflows.coarse.snap.workflow import place_gauges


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
    flwdir: "Source | None" = None,
    uparea: "Source | None" = None,
    overwrite: bool = False,
    **run: Unpack[RunKeywords],
) -> pd.DataFrame:
    """Place gauges by distance and reported area: on the fine grid, and then on the river cells of a level.

    Parameters
    ----------
    store, level
        What `upscale` wrote or returned, and the level to use if it has several. A fine store gives pixels only.
    gauges
        A table with `lon` and `lat` or `x` and `y`, and if possible `area` (km2), `id` and `name`.
    out
        The CSV file to write.
    max_distance, max_error
        How far a gauge may move on the fine grid, in metres, and how far its area may be off, in per cent.
    min_area
        The upstream area of a river, in km2: for the cells of the level, and for gauges without an area.
    crs
        That of the gauges, if it is not the store's.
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
    limits, options = SnapOptions(max_distance, max_error, min_area), RunOptions(**run)
    opened, table = open_level(store, level), read_gauges(gauges)
    files = Files({TABLE: check_file(out, (".csv",), overwrite)}, overwrite)
    return place_gauges(opened, table, crs, limits, {"flwdir": flwdir, "uparea": uparea}, files, options)
