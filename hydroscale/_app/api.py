"""The public functions that chain the others."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from hydroscale._base import Location, RunKeywords, RunOptions, computes, defaults

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@computes
def run(
    config: Location | Mapping[str, object], *, overwrite: bool = False, **run: Unpack[RunKeywords]
) -> pd.DataFrame:
    """Run the steps of a config on one cluster: `derive`, `upscale`, `evaluate`, `export` and `report`.

    All steps are checked first, and a run that would not fit is refused. After an interruption the same call resumes.

    Parameters
    ----------
    config
        A TOML file, or its tables as a dictionary. The options below replace those of its table `run`, and with
        `workers` or `scheduler` its table `cluster` is not used.
    overwrite
        Replace finished outputs, once the new ones are whole.
    **run

    Returns
    -------
    A row for each step with its estimates: `land_tiles`, the `memory` of a worker, its `scratch` and `output` on disk,
    in bytes, and `seconds`. After a real run it also has `seconds_taken`. `attrs` holds the `threads`, and any
    `job_script`. See docs/clusters.md.

    Examples
    --------
    >>> hydroscale.run("configs/global.toml", dry_run=True).seconds.sum()
    """
    from .run.workflow import run_config

    return run_config(config, overwrite, RunOptions(**run))


def demo(
    folder: Location = defaults.DEMO_FOLDER, *, overwrite: bool = False, progress: bool = False, verbose: bool = False
) -> xr.DataTree:
    """Derive the rivers of the 3-arcsec Jacksboro DEM that matplotlib ships, upscale them and report on them.

    Parameters
    ----------
    folder
        Where to write the DEM `dem.tif`, the stores `fine.zarr` and `jacksboro.zarr`, the picture `rivers.png`
        and the page `report.html`, which compares the default method with EAM.
    overwrite
        Replace those files if they exist.
    progress, verbose
        Show a progress bar and say what was written, or print a line for each stage.

    Returns
    -------
    The levels "30s" and "1min", as from `upscale`.
    """
    from .demo import run_demo

    return run_demo(Path(folder), overwrite, RunOptions(progress=progress, verbose=verbose))
