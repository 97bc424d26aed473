"""A NetCDF file and a PCRaster map for each layer of LISFLOOD, CWatM and PCR-GLOBWB."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

from hydroscale._base import Array
from hydroscale._grid import Window, as_indices
from hydroscale._io.rasters import Band, write_pcraster
from hydroscale._workflows.models.export.cells import FLOOD_DEPTHS, PERCENTS, ModelCells
from hydroscale._workflows.models.export.maps import Field, available, directions, is_river, write_maps
from hydroscale._workflows.models.export.points import MILLION, PointRules, at_cells, held

COUNTS = "river_cells", "lengths_raised", "lengths_changed", "gradients_raised", "widths_filled", "elevations_filled"
WITHOUT_FINE = "the maps of relief are left out"
POINTS = PointRules({"gauge": "gauge", "dam": "reservoir", "lake": "lake"})
SITES = {"gauge": "outlets", "lake": "lakes", "reservoir": "res"}  # the map of each role
TABLES = {"lake": ("lakearea.txt", "lake_area"), "reservoir": ("rtstor.txt", "volume")}
KINDS = {
    "ldd": "VS_LDD",
    **dict.fromkeys(["area", "chan"], "VS_BOOLEAN"),
    **dict.fromkeys(["basins", *SITES.values()], "VS_NOMINAL"),
}


def write(folder: Path, cells: ModelCells, points: pd.DataFrame | None) -> None:
    grid = cells.axes.as_grid()
    for field in (*available(_fields(cells), cells), *_point_fields(points)):
        path, tags = folder / f"{field.name}.nc", {"PCRASTER_VALUESCALE": KINDS.get(field.name, "VS_SCALAR")}
        write_maps(path, cells, [field])
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            band = Band(grid, partial(_read, file[field.name]), tags, np.dtype(field.dtype).name, field.fill)
            write_pcraster(path.with_suffix(".map"), band)
    for role, (name, column) in TABLES.items():
        if (sites := held(points, role)) is not None:
            known = sites.set_index("model_id")[column].dropna() * MILLION
            (folder / name).write_text("".join(f"{site} {value:.1f}\n" for site, value in known.items()), newline="\n")


def _read(variable: netCDF4.Variable, window: Window) -> Array:
    return variable[window.top : window.bottom, window.left : window.right]


def _point_fields(points: pd.DataFrame | None) -> Iterator[Field]:
    # Other land is 0, since the model refuses a map that has no value on some of its mask.
    for role, name in SITES.items():
        if (sites := held(points, role)) is not None:
            yield Field(name, partial(at_cells, sites, "model_id", 0), "1", f"{role} id", "i4")
    if points is not None and (points["kind"] == "lake").any():
        yield Field("lakemask", lambda cell: cell["lake"] > 0, "1", "lake or reservoir")


def _fields(cells: ModelCells) -> list[Field]:
    def flooded_width(cell: Array) -> Array:
        return (cell["volumes"][:, 1] - cell["volumes"][:, 0]) / np.diff(FLOOD_DEPTHS)[0] / cell["length"]

    def relief(index: int, percent: int) -> Field:
        meaning = f"height above the outlet that floods {percent} % of the unit catchment"
        return Field(f"dzRel{percent:04}", lambda cell: cell["profile"][:, index], "m", meaning, needs="terrain")

    return [
        Field("ldd", directions("ldd", 5), "1", "LDD flow direction", "u1", 255),
        Field("area", lambda _: 1, "1", "mask", "u1", 255),
        Field("chan", lambda cell: np.where(is_river(cell), 1, 255), "1", "channel mask", "u1", 255),
        Field("basins", "basins", "1", "basin id", "i4"),
        Field("chanlength", "length", "m", "channel length"),
        Field("changrad", "gradient", "m m-1", "drop to the next cell over the channel length", needs="slope"),
        Field("chanbw", "width", "m", "channel bottom width"),
        Field("chanbnkf", "depth", "m", "bankfull depth"),
        Field("chans", lambda _: 0, "m m-1", "side slope of the channel, as run over rise"),
        Field("chanman", lambda _: cells.manning, "s m-1/3", "Manning's n of the channel"),
        Field("chanflpn", flooded_width, "m", "floodplain width", needs="terrain"),
        Field("upArea", "box_uparea", "m2", "upstream area of whole cells"),
        Field("pixarea", lambda cell: cells.axes.cell_areas(*as_indices(cell["place"])), "m2", "cell area"),
        Field("pixleng", lambda cell: cells.axes.cell_widths(as_indices(cell["place"])[0]), "m", "cell width"),
        Field("elv", "land_height", "m", "mean elevation", needs="terrain"),
        Field("elvstd", "land_spread", "m", "standard deviation of elevation", needs="terrain"),
        Field("gradient", "land_slope", "m m-1", "mean slope", needs="terrain"),
        *(relief(*level) for level in enumerate(PERCENTS.tolist())),
    ]
