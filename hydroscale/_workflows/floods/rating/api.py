"""The public face of `rating`."""

from collections.abc import Sequence
from typing import Any, Unpack

import pandas as pd

from hydroscale._base import Location, RunKeywords, RunOptions, Source, defaults
from hydroscale._engine.runtime import computes
from hydroscale._workflows.floods.rating.options import RatingOptions
from hydroscale._workflows.floods.rating.terrain import HandSource
from hydroscale._workflows.floods.rating.workflow import write_rating


@computes
def rating(
    hand: HandSource,
    out: Location | None = None,
    *,
    manning: Any = None,
    stages: str | Sequence[float] = defaults.STAGES,
    bankfull: float | None = None,
    floodplain_manning: float | None = None,
    land_cover: "Source | None" = None,
    lookup: Any = None,
    calibration: Any = None,
    min_slope: float | None = None,
    columns: str = "hydroscale",
    huc: str | None = None,
    plot: Location | None = None,
    plot_reach: Sequence[int] | None = None,
    overwrite: bool = False,
    **run: Unpack[RunKeywords],
) -> pd.DataFrame:
    """Make each reach's mean cross-section and rating curve (Zheng et al. 2018, equations 3 to 11).

    Parameters
    ----------
    hand
        The store or DataTree from `hand`.
    out
        A .csv or .parquet file to write.
    manning
        Manning's n, by default 0.06. Or a table (CSV, Parquet or DataFrame) with `reach` or `feature_id`, `manning`
        and, if wanted, `floodplain_manning` and `bankfull`.
    stages
        "START:STOP:STEP" in metres, STOP included, or a list of stages.
    bankfull, floodplain_manning
        Pixels with a HAND of `bankfull` (m) or more are floodplain, which conveys apart from the channel.
    land_cover, lookup
        Classes on any grid, and a table of `class` and `manning`. They give n wherever no other option does.
    calibration
        The result of `calibrate`.
    min_slope
        Another slope floor than that of `hand`.
    columns, huc
        "noaa" gives the columns of NOAA's hydroTable, and `huc` the text of its column HUC.
    plot, plot_reach
        A .png, .pdf or .svg file to draw curves in, and their reaches. By default there are six of all sizes.
    overwrite
        Replace those files if they exist.
    **run

    Returns
    -------
    A row for each reach and stage, in SI units. `corrected` marks where discharge was kept from falling.

    Examples
    --------
    >>> curves = hydroscale.rating("hand.zarr", manning=0.05, stages="0:10:0.25")
    """
    roughness = bankfull, floodplain_manning, land_cover, lookup, calibration
    asked = RatingOptions(manning, stages, *roughness, min_slope, columns, huc, plot, plot_reach)
    return write_rating(hand, out, asked, overwrite, RunOptions(**run))
