"""The river network topology of mizuRoute: a segment for each river cell, and a catchment for each cell."""

from pathlib import Path

import numpy as np

from hydroscale._base import Array
from hydroscale._grid import as_indices
from hydroscale._io.rasters.netcdf import add_mapping, add_variable, axis_attributes, creating
from hydroscale._workflows.models.export.cells import ModelCells
from hydroscale._workflows.models.export.maps import is_end, is_river

COUNTS = "river_cells", "lengths_raised", "lengths_changed", "slopes_raised", "widths_filled"
Columns = dict[str, tuple[Array, str, str]]  # values, units and meaning


def write(folder: Path, cells: ModelCells) -> None:
    counts = np.sum([(is_river(records).sum(), records.size) for _, records in cells.blocks()], axis=0)
    with creating(folder / "topology.nc", {"seg": counts[0], "hru": counts[1]}, {}) as file:
        add_mapping(file, cells.axes)
        written = {"seg": 0, "hru": 0}
        for _, records in cells.blocks():
            for dimension, columns in (
                ("seg", _segments(cells, records[is_river(records)])),
                ("hru", _units(cells, records)),
            ):
                for name, (values, units, meaning) in columns.items():
                    if name not in file.variables:
                        add_variable(file, name, values.dtype, [dimension], {"long_name": meaning, "units": units})
                    file[name][written[dimension] : written[dimension] + values.size] = values
                written[dimension] += values.size


def _segments(cells: ModelCells, rivers: Array) -> Columns:
    return {
        "segId": (_ids(cells, rivers["place"]), "1", "segment id"),
        "downSegId": (_ids(cells, rivers["target"]) * ~is_end(rivers), "1", "next segment, or 0"),
        "length": (rivers["length"].astype(np.float64), "m", "length"),
        "slope": (rivers["slope"].astype(np.float64), "m m-1", "slope"),
        "width": (rivers["width"].astype(np.float64), "m", "width"),
        "man_n": (np.full(rivers.size, float(cells.manning)), "s m-1/3", "Manning's n"),
        **{
            f"outlet_{axis}": (
                rivers[axis],
                axis_attributes(cells.axes, axis.upper())["units"],
                f"{axis} of the outlet",
            )
            for axis in "xy"
        },
    }


def _units(cells: ModelCells, records: Array) -> Columns:
    return {
        "HRUid": (_ids(cells, records["place"]), "1", "catchment id"),
        "hruSegId": (_ids(cells, records["river"]) * (records["river"] >= 0), "1", "segment that it feeds, or 0"),
        "area": (records["subare"], "m2", "unit catchment area"),
    }


def _ids(cells: ModelCells, places: Array) -> Array:
    """Number cells as in the store's `unit_catchments`, whatever is cut out."""
    (rows, columns), (height, width) = as_indices(places), cells.level_shape
    ids = (rows + cells.corner[0]) * width + columns + cells.corner[1] + 1
    return ids.astype(np.int32 if height * width < 2**31 else np.int64)
