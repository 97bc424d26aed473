"""The river network topology of mizuRoute: a segment for each river cell, and a catchment for each cell."""

from pathlib import Path

import numpy as np
import pandas as pd

from hydroscale._base import Array
from hydroscale._grid import as_indices
from hydroscale._io.rasters.netcdf import add_mapping, add_variable, axis_attributes, creating
from hydroscale._workflows.models.export.cells import ModelCells
from hydroscale._workflows.models.export.maps import MISSING, is_end, is_river
from hydroscale._workflows.models.export.points import MILLION, PointRules, at_cells, held

COUNTS = "river_cells", "lengths_raised", "lengths_changed", "slopes_raised", "widths_filled"
POINTS = PointRules({"gauge": "gauge", "dam": "lake", "lake": "lake"})
DOLL = 1  # the simplest of the lake models that have an outflow
Columns = dict[str, tuple[Array, str, str]]  # values, units and meaning


def write(folder: Path, cells: ModelCells, points: pd.DataFrame | None) -> None:
    if (gauges := held(points, "gauge")) is not None:
        table = pd.DataFrame({"gage_id": gauges["model_id"], "reach_id": _ids(cells, gauges["place"].to_numpy())})
        table.to_csv(folder / "gage_meta.csv", index=False, lineterminator="\n")
    lakes = held(points, "lake")
    counts = np.sum([(is_river(records).sum(), records.size) for _, records in cells.blocks()], axis=0)
    with creating(folder / "topology.nc", {"seg": counts[0], "hru": counts[1]}, {}) as file:
        add_mapping(file, cells.axes)
        written = {"seg": 0, "hru": 0}
        for _, records in cells.blocks():
            rivers = records[is_river(records)]
            for dimension, columns in (
                ("seg", _segments(cells, rivers) | ({} if lakes is None else _lakes(lakes, rivers))),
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


def _lakes(lakes: pd.DataFrame, rivers: Array) -> Columns:
    """Make a lake of the segment at each one's outlet, which all its water passes."""
    ids = at_cells(lakes, "model_id", 0, rivers).astype(np.int32)
    areas, volumes = (at_cells(lakes, name, MISSING, rivers, MILLION) for name in ("lake_area", "volume"))
    return {
        "islake": ((ids > 0).astype(np.int32), "1", "1 for a lake or reservoir"),
        "lakeId": (ids, "1", "lake id, or 0"),
        "lakeModelType": (np.where(ids > 0, DOLL, MISSING).astype(np.int32), "1", f"lake model, or {MISSING}"),
        "lakeArea": (areas, "m2", f"surface of the lake, or {MISSING}"),
        "lakeVolume": (volumes, "m3", f"volume of the lake, or {MISSING}"),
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
