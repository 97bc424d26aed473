"""The public face of `accumulate`."""

from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from hydroscale._base import Box, Location, RunKeywords, RunOptions, Source
from hydroscale._engine.runtime import build_store, computes
from hydroscale._io.rasters import Reading
from hydroscale._workflows.fine.accumulate.workflow import write_accumulation

if TYPE_CHECKING:
    import xarray as xr


@computes
def accumulate(
    flwdir: Source,
    out: Location | None = None,
    *,
    weights: "Source | None" = None,
    codes: str | None = None,
    crs: Any = None,
    nodata: float | None = None,
    var: str | None = None,
    bbox: Box | None = None,
    overwrite: bool = False,
    **run: Unpack[RunKeywords],
) -> "xr.Dataset":
    """Sum area, pixels and optional weights along the flow directions, exactly across tiles.

    Parameters
    ----------
    flwdir
        D8 directions, as for `open_flwdir`.
    out
        The Zarr store to write. Without it the result is held in memory.
    weights
        A layer on the same pixels to sum as well. Land without a weight counts as 0, with a warning.
    codes, crs, nodata, var, bbox
        How to read `flwdir`, as for `open_flwdir`.
    overwrite
        Replace a finished output, once the new one is whole.
    **run

    Returns
    -------
    `uparea` (km2), `upgrid` (pixels) and, given weights, `upsum` (in their unit). Each includes the pixel
    itself. Off land they are NaN, 0 and NaN.

    Examples
    --------
    >>> hydroscale.accumulate("dir.tif", weights="runoff.tif").upsum.max()
    """
    reading, options = Reading(codes, crs, nodata, var, bbox), RunOptions(**run)
    write = partial(write_accumulation, flwdir, weights, reading, overwrite, options)
    return build_store(write, out, options, lambda tree: tree.to_dataset())
