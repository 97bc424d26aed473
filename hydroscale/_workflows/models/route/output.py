"""Write the discharge of all groups to one NetCDF file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.chunked import as_indices
from hydroscale._io.rasters.netcdf import add_mapping, add_variable, axis_attributes, creating
from hydroscale._workflows.models.route.waves import RIVER, Plan

EVENT_START = "2000-01-01 00:00:00"  # the event has no date, but CF needs one
BLOCK_VALUES = 2**23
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


def write_discharge(
    path: Path, plan: Plan, counts: Mapping[int, int], hours: int, corner: tuple[int, int], attributes: dict[str, Any]
) -> None:
    axes, first = plan.groups.axes, 0
    units = {axis: axis_attributes(axes, axis.upper())["units"] for axis in "xy"}
    with creating(path, {"time": hours + 1, "cell": sum(counts.values())}, attributes) as file:
        add_variable(file, "time", "i4", ["time"], _time_attributes(plan))[:] = np.arange(hours + 1)
        add_mapping(file, axes)
        for name, (dtype, unit, meaning) in COLUMNS.items():
            add_variable(file, name, dtype, ["cell"], {"long_name": meaning, "units": unit or units[name[-1]]})
        names = {"standard_name": "water_volume_transport_in_river_channel", "long_name": "discharge"}
        place = {"coordinates": "x y uparea spatial_ref", "grid_mapping": "spatial_ref"}
        discharge = add_variable(file, "discharge", "f4", ["time", "cell"], {**names, "units": "m3 s-1", **place})
        for group, count in counts.items():
            for name, values in _columns(plan, group, first, corner).items():
                file[name][first : first + count] = values
            hour, span = 0, 0
            while hour <= hours:
                for block in plan.hours_of(span).blocks(
                    "discharge", group, np.float32, max(1, BLOCK_VALUES // count) * count
                ):
                    rows = block.reshape(-1, count)
                    discharge[hour : hour + len(rows), first : first + count] = rows
                    hour += len(rows)
                span += 1
            first += count


def _time_attributes(plan: Plan) -> dict[str, str]:
    start = plan.runoff.start if plan.runoff else EVENT_START
    calendar = getattr(start, "calendar", "proleptic_gregorian")
    return {"standard_name": "time", "units": f"hours since {str(start)[:19].replace('T', ' ')}", "calendar": calendar}


def _columns(plan: Plan, group: int, first: int, corner: tuple[int, int]) -> dict[str, Array]:
    rivers = plan.scratch.load("rivers", group, RIVER)
    listed, axes = rivers[rivers["listed"]], plan.groups.axes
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
