"""The sample input: the 3-arcsec DEM of the Jacksboro fault, Tennessee, that matplotlib ships."""

import numpy as np
import rioxarray  # noqa: F401 (registers the `rio` accessor)
import xarray as xr
from matplotlib.cbook import get_sample_data
from pyproj import CRS

from hydroscale._grid import Grid
from hydroscale._io.store.writing import coordinates


def load_sample() -> xr.DataArray:
    with np.load(str(get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as file:
        elevation = file["elevation"].astype(np.float32)
        # The file calls the edge of its first row `ymin`, although that is the northern one.
        corner, steps = (float(file["xmin"]), float(file["ymin"])), (float(file["dx"]), float(file["dy"]))
    grid = Grid.snapped(corner, steps, elevation.shape, CRS.from_epsg(4326))
    return xr.DataArray(elevation, coordinates(grid), ("y", "x"))
