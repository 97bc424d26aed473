"""The public face of `demo`."""

from pathlib import Path

import xarray as xr

from hydroscale import _defaults
from hydroscale._accumulate.api import accumulate
from hydroscale._demo.picture import draw_rivers
from hydroscale._demo.sample import load_sample
from hydroscale._engine.progress import Reporter
from hydroscale._errors import InputError
from hydroscale._io.staging import check_destination
from hydroscale._types import Location
from hydroscale._upscale.api import upscale

LEVELS = ["30s", "1min"]


def demo(folder: Location = _defaults.DEMO_FOLDER, *, overwrite: bool = False, progress: bool = False) -> xr.DataTree:
    """Upscale the rivers of the 3-arcsec Jacksboro DEM that matplotlib ships, and draw them.

    Parameters
    ----------
    folder
        Where to write the fine maps `dir.tif` and `elv.tif`, the store `jacksboro.zarr` and the picture
        `rivers.png`.
    overwrite
        Replace those files if they exist.
    progress
        Print the dashboard's address and the progress of each stage.

    Returns
    -------
    The levels "30s" and "1min", as from `upscale`.
    """
    folder, reporter = Path(folder), Reporter(progress)
    flwdir, elevtn, store, picture = (folder / name for name in ("dir.tif", "elv.tif", "jacksboro.zarr", "rivers.png"))
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder for the demo.")
    check_destination(store, overwrite)
    for path in (flwdir, elevtn, picture):
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Pass --overwrite to replace it, or name another folder.")
    reporter.say("The first run after installing compiles the kernels, which takes about a minute.")
    fine = load_sample()
    folder.mkdir(parents=True, exist_ok=True)
    fine.flwdir.rio.to_raster(flwdir)
    fine.elevtn.rio.to_raster(elevtn)
    levels = upscale(flwdir, store, res=LEVELS, elevtn=elevtn, overwrite=overwrite, progress=progress)
    draw_rivers(fine.assign(uparea=accumulate(flwdir).uparea), levels, picture)
    reporter.say(f"Drew {picture}")
    return levels
