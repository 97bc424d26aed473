"""The public face of `evaluate`."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from hydroscale._base.errors import InputError
from hydroscale._base.types import Source
from hydroscale._engine.resources import Resources
from hydroscale._engine.staging import spare_folder
from hydroscale._workflows.coarse.evaluate.stores import Store, name_stores, on_disk, open_upscaled
from hydroscale._workflows.coarse.evaluate.workflow import score_levels


def evaluate(
    *stores: Store | Iterable[Store] | Mapping[str, Store],
    flwdir: "Source | None" = None,
    elevtn: "Source | None" = None,
    uparea: "Source | None" = None,
    tile: int | str | None = None,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Score upscaled networks against their fine grid, by the measures of the IHU, FLOW and DRT papers.

    Parameters
    ----------
    stores
        What `upscale` wrote or returned: one or more, a list, or a dictionary by name.
    flwdir, elevtn, uparea
        The inputs of `upscale`, where they have moved or were arrays in memory. Otherwise they are read from
        where each store says. Negative gradients are counted only with an elevation.
    tile, workers, memory, scheduler, progress
        How to run, as for `upscale`.

    Returns
    -------
    One row for each store and level, with the columns that docs/evaluating.md describes. A figure that is
    undefined, such as the efficiency over one basin, is NaN.

    Examples
    --------
    >>> hydroscale.evaluate("ohu.zarr", "ihu.zarr")[["erroneous", "basins_resolved"]]
    """
    resources, given = Resources(tile, workers, memory, scheduler, progress), {"flwdir": flwdir, "elevtn": elevtn}
    with spare_folder() as folder:
        named = enumerate(name_stores(stores).items())
        paths = {name: on_disk(store, Path(folder, str(index))) for index, (name, store) in named}
        if not paths:
            raise InputError("No store was given. Name one or more that `upscale` wrote.")
        opened = {name: open_upscaled(path, name, {**given, "uparea": uparea}) for name, path in paths.items()}
        rows = {
            (name, level): figures
            for name, upscaled in opened.items()
            for level, figures in score_levels(paths[name], upscaled, resources).items()
        }
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(list(rows), names=["store", "level"]))
