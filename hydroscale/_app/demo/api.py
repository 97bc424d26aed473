"""The public face of `demo`."""

from pathlib import Path

import xarray as xr

from hydroscale._app.demo.picture import draw_rivers
from hydroscale._app.demo.sample import load_sample
from hydroscale._app.report.api import report
from hydroscale._base import defaults
from hydroscale._base.errors import InputError
from hydroscale._base.types import Location
from hydroscale._engine.progress import Reporter
from hydroscale._engine.staging import check_destination
from hydroscale._workflows.coarse.upscale.api import upscale
from hydroscale._workflows.fine.derive.api import derive

LEVELS = ["30s", "1min"]
FILES = ("dem.tif", "fine.zarr", "jacksboro.zarr", "rivers.png", "report.html")


def demo(folder: Location = defaults.DEMO_FOLDER, *, overwrite: bool = False, progress: bool = False) -> xr.DataTree:
    """Derive the rivers of the 3-arcsec Jacksboro DEM that matplotlib ships, upscale them and report on them.

    Parameters
    ----------
    folder
        Where to write the DEM `dem.tif`, the stores `fine.zarr` and `jacksboro.zarr`, the picture `rivers.png`
        and the page `report.html`, which compares the default method with EAM.
    overwrite
        Replace those files if they exist.
    progress
        Print the dashboard's address and the progress of each stage.

    Returns
    -------
    The levels "30s" and "1min", as from `upscale`.
    """
    folder, reporter = Path(folder), Reporter(progress)
    dem, fine, coarse, picture, page = (folder / name for name in FILES)
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder for the demo.")
    for store in (fine, coarse):
        check_destination(store, overwrite)
    for path in (dem, picture, page):
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Pass --overwrite to replace it, or name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    load_sample().rio.to_raster(dem)
    hydrography = derive(dem, fine, overwrite=overwrite, progress=progress)
    levels = upscale(fine, coarse, res=LEVELS, overwrite=overwrite, progress=progress)
    draw_rivers(hydrography, levels, picture)
    reporter.say(f"Drew {picture}")
    reporter.say("Upscaling with the older method EAM, to compare.")
    rival = upscale(fine, res=LEVELS, method="eam")
    report(coarse, {"eam": rival}, fine, out=page, overwrite=overwrite, progress=progress)
    reporter.say(f"Open {page} in a browser.")
    return levels
