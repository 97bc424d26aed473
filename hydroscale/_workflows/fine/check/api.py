"""The public face of `check`."""

from typing import Any, Unpack

import pandas as pd

from hydroscale._base import Box, Location, RunKeywords, RunOptions, Source, warn
from hydroscale._engine.runtime import computes
from hydroscale._io.rasters import Reading
from hydroscale._workflows.fine.check.workflow import CheckOutputs, check_directions

MOST_ROWS = 1_000_000  # of each kind


@computes
def check(
    flwdir: Source,
    *,
    repair: Location | None = None,
    table: Location | None = None,
    codes: str | None = None,
    crs: Any = None,
    nodata: float | None = None,
    var: str | None = None,
    bbox: Box | None = None,
    overwrite: bool = False,
    **run: Unpack[RunKeywords],
) -> pd.DataFrame:
    """Find loops, pointers into no data or off the grid, unknown codes and crossings.

    Parameters
    ----------
    flwdir
        D8 directions, as for `open_flwdir`.
    repair
        A GeoTIFF to write with none of these faults. For `fixed.tif`, `fixed.changes.csv` lists each changed pixel.
        A loop or an unknown code ends in an inland sink, a pointer that leaves the data becomes a mouth, and of
        two rivers that cross the smaller joins the larger.
    table
        A CSV file to write with all faults.
    codes, crs, nodata, var, bbox
        How to read `flwdir`, as for `open_flwdir`.
    overwrite
        Replace those files if they exist.
    **run

    Returns
    -------
    A row for each fault of the input, up to a million of each kind, and none if it is sound: `fault` (loop,
    into_nodata, off_grid, unknown_code or crossing), the pixel's `row`, `column`, `x`, `y` and `value`, and the
    `pixels` of a loop. `attrs["counts"]` has the full count of each kind.

    Examples
    --------
    >>> hydroscale.check("dir.tif", repair="fixed.tif").attrs["counts"]
    """
    reading, outputs = Reading(codes, crs, nodata, var, bbox), CheckOutputs.of(table, repair, overwrite)
    faults = check_directions(flwdir, reading, outputs, overwrite, MOST_ROWS, RunOptions(**run)).faults
    if table is None and len(faults) < (count := sum(faults.attrs["counts"].values())):
        warn(f"Returning {len(faults)} of {count} faults. `table` writes all.")
    return faults
