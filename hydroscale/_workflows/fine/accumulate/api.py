"""The public face of `accumulate`."""

from typing import Any

import xarray as xr

from hydroscale._base.types import Box, Location, Source
from hydroscale._engine.results import build_and_open
from hydroscale._workflows.fine.accumulate.workflow import write_accumulation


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
    tile: int | str | None = None,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> xr.Dataset:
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
    tile, workers, memory, scheduler, overwrite, progress
        How to run, as for `upscale`.

    Returns
    -------
    `uparea` (km2), `upgrid` (pixels) and, given weights, `upsum` (in their unit). Each includes the pixel
    itself. Off land they are NaN, 0 and NaN.

    Examples
    --------
    >>> hydroscale.accumulate("dir.tif", weights="runoff.tif").upsum.max()
    """
    return build_and_open(write_accumulation, locals()).to_dataset()
