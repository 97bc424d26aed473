"""Write the discharge of all groups to one NetCDF file."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

import numpy as np
import pandas as pd

from hydroscale._base import Array
from hydroscale._engine.runtime import OUTPUT, stage
from hydroscale._grid import Axes, as_indices
from hydroscale._io.rasters.netcdf import add_mapping, add_variable, axis_attributes, creating
from .gauges import add_gauges
from .waves import DISCHARGE, RIVERS, Routing

EVENT_START = "2000-01-01 00:00:00"  # the event has no date, but CF needs one
FILE = "discharge.nc"
COLUMNS = {
    "x": ("f8", None, "x of the cell's centre"),
    "y": ("f8", None, "y of the cell's centre"),
    "outlet_x": ("f8", None, "x of the outlet pixel, where the discharge passes"),
    "outlet_y": ("f8", None, "y of the outlet pixel, where the discharge passes"),
    "row": ("i4", "1", "row of the cell in its level, from 0"),
    "column": ("i4", "1", "column of the cell in its level, from 0"),
    "uparea": ("f8", "km2", "upstream area"),
    "basin": ("i4", "1", "basin id"),
    "downstream": ("i8", "1", "index of the next cell, or -1 at a mouth"),
    "length": ("f4", "m", "length of the reach above the outlet"),
    "width": ("f4", "m", "width of that reach"),
    "slope": ("f4", "m m-1", "slope of that reach"),
}


@dataclass(frozen=True)
class Hydrographs:
    routing: Routing
    counts: Mapping[int, int]  # of the river cells of each group
    hours: int
    corner: tuple[int, int]  # where the cells lie in their level
    attributes: Mapping[str, object]
    gauges: pd.DataFrame | None


@stage(reads=[RIVERS, DISCHARGE], writes=[OUTPUT], on_client=True)
def write_discharge(routed: Hydrographs) -> int:
    """Write the file, and count the gauges that have no hydrograph."""
    routing, counts, hours = routed.routing, routed.counts, routed.hours
    axes, firsts = routing.axes, dict(zip(counts, np.cumsum([0, *counts.values()]).tolist(), strict=False))
    units = {axis: axis_attributes(axes, axis.upper())["units"] for axis in "xy"}
    sizes = {"time": hours + 1, "cell": sum(counts.values())}
    with OUTPUT.drafting() as folder, creating(folder / FILE, sizes, routed.attributes) as file:
        add_variable(file, "time", "i4", ["time"], _time_attributes(routing))[:] = np.arange(hours + 1)
        add_mapping(file, axes)
        for name, (dtype, unit, meaning) in COLUMNS.items():
            add_variable(file, name, dtype, ["cell"], {"long_name": meaning, "units": unit or units[name[-1]]})
        names = {"standard_name": "water_volume_transport_in_river_channel", "long_name": "discharge"}
        on_grid = {"coordinates": "x y uparea spatial_ref", "grid_mapping": "spatial_ref"}
        discharge = add_variable(file, "discharge", "f4", ["time", "cell"], {**names, "units": "m3 s-1", **on_grid})
        for group, keys in groupby(DISCHARGE.keys(), itemgetter(0)):
            cells = slice(firsts[group], firsts[group] + counts[group])
            for name, values in _columns(axes, group, firsts[group], routed.corner).items():
                file[name][cells] = values
            for key in keys:
                rows = DISCHARGE.read(key)
                discharge[key[1] : key[1] + len(rows), cells] = rows
        return 0 if routed.gauges is None else add_gauges(file, routed.gauges)


def _time_attributes(routing: Routing) -> dict[str, str]:
    start = routing.runoff.start if routing.runoff else EVENT_START
    calendar = getattr(start, "calendar", "proleptic_gregorian")
    return {"standard_name": "time", "units": f"hours since {str(start)[:19].replace('T', ' ')}", "calendar": calendar}


def _columns(axes: Axes, group: int, first: int, corner: tuple[int, int]) -> dict[str, Array]:
    rivers = RIVERS.read(group)
    listed = rivers[rivers["listed"]]
    rows, columns = as_indices(listed["place"])
    following = np.argsort(rivers["listed"])[listed["receiver"]]
    return {
        **{name: listed[name] for name in ("uparea", "basin", "length", "width", "slope")},
        "x": axes.x[columns],
        "y": axes.y[rows],
        "outlet_x": listed["x"],
        "outlet_y": listed["y"],
        "row": rows + corner[0],
        "column": columns + corner[1],
        "downstream": np.where(following == np.arange(rivers.size), -1, first + following),
    }
