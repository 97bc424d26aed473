"""The public face of `demo`."""

from pathlib import Path

import xarray as xr

from hydroscale._app.demo.picture import draw_rivers
from hydroscale._app.demo.sample import load_sample
from hydroscale._app.report.api import report
from hydroscale._base import InputError, Location, RunOptions, defaults
from hydroscale._engine.runtime import Store, connect, say
from hydroscale._io import check_free
from hydroscale._workflows.coarse.upscale.api import upscale
from hydroscale._workflows.fine.derive.api import derive

LEVELS = ["30s", "1min"]
FILES = ("dem.tif", "fine.zarr", "jacksboro.zarr", "rivers.png", "report.html")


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
    folder, options = Path(folder), RunOptions(progress=progress, verbose=verbose)
    dem, fine, coarse, picture, page = (folder / name for name in FILES)
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder for the demo.")
    for store in (fine, coarse):
        Store(store, overwrite).check()
    check_free([dem, picture, page], overwrite)
    folder.mkdir(parents=True, exist_ok=True)
    load_sample().rio.to_raster(dem)
    with connect(options):
        hydrography = derive(dem, fine, overwrite=overwrite, progress=progress, verbose=verbose)
        levels = upscale(fine, coarse, res=LEVELS, overwrite=overwrite, progress=progress, verbose=verbose)
        draw_rivers(hydrography, levels, picture)
        say(options, f"Drew {picture}")
        rival = upscale(fine, res=LEVELS, method="eam")
        report(coarse, {"eam": rival}, fine, out=page, overwrite=overwrite, progress=progress, verbose=verbose)
    say(options, f"Open {page} in a browser. It compares these levels with those of the older method EAM.")
    return levels
