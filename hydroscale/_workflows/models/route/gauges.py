"""Add the hydrographs of a level's gauges to the file of discharge, by their ids."""

import netCDF4
import numpy as np
import pandas as pd

from hydroscale._base import warn
from hydroscale._grid import Window, as_places
from hydroscale._hydrology.analysis.network import Network
from hydroscale._hydrology.rivers import points_within
from hydroscale._io.rasters.netcdf import add_variable
from .waves import BLOCK_VALUES


def choose_gauges(points: pd.DataFrame | None, part: tuple[Network, Window] | None) -> pd.DataFrame | None:
    """Choose the gauges of a level, or of the part that is cut out of it. None stands for no gauge."""
    if points is None:
        return None
    gauges = points[points["kind"] == "gauge"]
    gauges = points_within(gauges, *part) if part else gauges
    return None if gauges.empty else gauges


def add_gauges(file: netCDF4.Dataset, gauges: pd.DataFrame) -> int:
    """Add the gauges to a file that holds the discharge of the cells. Returns how many lie on no river cell."""
    places = as_places(gauges["row"].to_numpy(), gauges["column"].to_numpy())
    cells = pd.Index(as_places(file["row"][:], file["column"][:])).get_indexer(places)
    file.createDimension("gauge", len(gauges))
    for name, dtype, values, attributes in (
        ("gauge", str, gauges["id"].to_numpy(object), {"long_name": "gauge id"}),
        ("gauge_name", str, gauges["name"].to_numpy(object), {"long_name": "gauge name"}),
        ("gauge_cell", "i8", cells, {"long_name": "index of the gauge's cell, or -1", "units": "1"}),
        ("gauge_mismatch", "f8", gauges["mismatch"].to_numpy(), {"long_name": "mismatch of watersheds", "units": "1"}),
    ):
        add_variable(file, name, dtype, ["gauge"], attributes)[:] = values
    discharge = file["discharge"]
    attributes = {name: discharge.getncattr(name) for name in ("standard_name", "units")}
    attributes |= {"long_name": "discharge at the gauge", "coordinates": "gauge_name gauge_cell gauge_mismatch"}
    at_gauges = add_variable(file, "gauge_discharge", "f4", ["time", "gauge"], attributes, fill_value=np.nan)
    step = max(BLOCK_VALUES // max(discharge.shape[1], cells.size), 1)
    for hour in range(0, len(discharge), step):
        rows = discharge[hour : hour + step]
        at_gauges[hour : hour + len(rows)] = np.where(cells < 0, np.nan, rows[:, cells])
    return int((cells < 0).sum())


def warn_of_unrouted(count: int, total: int) -> None:
    if count:
        warn(
            f"The discharge is NaN at {count:,} of {total:,} gauges, for want of a river cell. "
            "See `reason` in the level's points, or lower --min-area."
        )
