"""`staticmaps.nc` of Wflow.jl v1, with the names and fill values of HydroMT-Wflow, and its TOML lines."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from hydroscale._workflows.models.export.cells import FLOOD_DEPTHS, ModelCells
from hydroscale._workflows.models.export.maps import MISSING, Field, available, directions, is_end, is_river, write_maps
from hydroscale._workflows.models.export.points import MILLION, PointRules, at_cells, held, in_lakes

COUNTS = "river_cells", "lengths_raised", "lengths_changed", "slopes_raised", "widths_filled", "elevations_filled"
WITHOUT_FINE = "the land and floodplain layers are left out"
POINTS = PointRules({"gauge": "gauge", "dam": "reservoir", "lake": "reservoir"}, needs_outflow=True)
NETWORK = {
    "basin__local_drain_direction": "local_drain_direction",
    "subbasin_location__count": "subcatchment",
    "river_location__mask": "river_mask",
    # The model reads these only if an output names the gauges, or if `reservoir__flag` is set.
    "river_gauge__count": "gauges",
    "reservoir_location__count": "reservoir_outlet_id",
    "reservoir_area__count": "reservoir_area_id",
}
STATIC = {
    "river__length": "river_length",
    "river__slope": "river_slope",
    "river__width": "river_width",
    "river_bank_water__depth": "river_depth",
    "river_bank_water__elevation": "river_bank_elevation",
    "river_water_flow__manning_n_parameter": "river_manning_n",
    "land_surface__slope": "land_slope",
    "land_surface__elevation": "land_elevation",
    "floodplain_water__sum_of_volume_per_depth": "floodplain_volume",
    "reservoir_surface__area": "reservoir_area",
    "reservoir_water__max_volume": "reservoir_max_volume",
}


def write(folder: Path, cells: ModelCells, points: pd.DataFrame | None) -> None:
    fields = [*available(_fields(cells), cells), *_point_fields(points)]
    write_maps(folder / "staticmaps.nc", cells, fields, ("latitude", "longitude"))
    names = {field.name for field in fields}
    lines = ["# Merge these lines into the model's TOML file.", "", "[model]"]
    lines += [f"cell_length_in_meter__flag = {str(not cells.axes.crs.is_geographic).lower()}", ""]
    for head, entries in ((["[input]", 'path_static = "staticmaps.nc"'], NETWORK), (["[input.static]"], STATIC)):
        lines += [*head, *(f'{key} = "{name}"' for key, name in entries.items() if name in names), ""]
    (folder / "staticmaps.toml").write_text("\n".join(lines), newline="\n")


def _point_fields(points: pd.DataFrame | None) -> Iterator[Field]:
    # The model takes any value but the fill for a point, so that is 0.
    if (gauges := held(points, "gauge")) is not None:
        yield Field("gauges", partial(at_cells, gauges, "model_id", 0), "1", "gauge id", "i4", 0)
    if (reservoirs := held(points, "reservoir")) is not None:
        ids = partial(at_cells, reservoirs, "model_id", 0)
        areas, volumes = (
            partial(at_cells, reservoirs, name, MISSING, scale=MILLION) for name in ("lake_area", "volume")
        )
        yield Field("reservoir_outlet_id", ids, "1", "id of a lake or reservoir at its outlet", "i4", 0)
        yield Field("reservoir_area_id", partial(in_lakes, reservoirs), "1", "id of a lake or reservoir", "i4", 0)
        yield Field("reservoir_area", areas, "m2", "surface of a lake or reservoir")
        yield Field("reservoir_max_volume", volumes, "m3", "volume of a lake or reservoir")


def _fields(cells: ModelCells) -> list[Field]:
    levels = "flood_depth", FLOOD_DEPTHS
    return [
        Field("local_drain_direction", directions("ldd", 5), "1", "LDD flow direction", "u1", 255),
        Field("subcatchment", "basins", "1", "basin id", "i4", 0),
        Field("outlets", lambda cell: cell["basins"] * is_end(cell), "1", "basin id at each pit", "i4", 0),
        Field("river_mask", is_river, "1", "river cell", "u1", 0),
        Field("river_length", "length", "m", "river length"),
        Field("river_slope", "slope", "m m-1", "river slope", needs="slope"),
        Field("river_width", "width", "m", "river width"),
        Field("river_depth", "depth", "m", "bankfull depth"),
        Field("river_manning_n", lambda _: cells.manning, "s m-1/3", "Manning's n of the river"),
        Field("river_bank_elevation", "elevtn", "m", "bank elevation", needs="elevation"),
        Field("land_elevation", "land_height", "m", "mean elevation", needs="terrain"),
        Field("land_slope", "land_slope", "m m-1", "mean slope", needs="terrain"),
        Field("floodplain_volume", "volumes", "m3", "storage above the bank", needs="terrain", levels=levels),
        Field("meta_upstream_area", "uparea", "km2", "upstream area"),
        Field("meta_streamorder", "strord", "1", "Strahler order", "u1", 255),
        Field("meta_subgrid_area", lambda cell: cell["subare"] / 1e6, "km2", "unit catchment area"),
        Field("meta_subgrid_elevation", "elevtn", "m", "outlet elevation", needs="elevation"),
        *(
            Field(f"meta_subgrid_outlet_{axis}", axis, "1", f"{axis} of the outlet", "f8", float("nan"))
            for axis in "xy"
        ),
    ]
