"""The public face of `evaluate`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Unpack

import pandas as pd

from hydroscale._base import InputError, RunKeywords, RunOptions, Source
from hydroscale._engine.runtime import computes, spare_folder
from hydroscale._hydrology.rivers import GivenStore
from hydroscale._workflows.coarse.evaluate.stores import name_stores, on_disk, open_upscaled
from hydroscale._workflows.coarse.evaluate.workflow import score_stores


@computes
def evaluate(
    *stores: GivenStore | Iterable[GivenStore] | Mapping[str, GivenStore],
    flwdir: "Source | None" = None,
    elevtn: "Source | None" = None,
    uparea: "Source | None" = None,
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
    options, given = RunOptions(**run), {"flwdir": flwdir, "elevtn": elevtn, "uparea": uparea}
    if not (named := name_stores(stores)):
        raise InputError("No store was given. Name one or more that `upscale` wrote.")
    with spare_folder(options) as folder:
        paths = {name: on_disk(store, Path(folder, str(index))) for index, (name, store) in enumerate(named.items())}
        opened = {name: open_upscaled(path, name, given) for name, path in paths.items()}
        rows = score_stores(opened, list(named.values()), options)
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(list(rows), names=["store", "level"]))
