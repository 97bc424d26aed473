"""The routing and domain files of RVIC."""

from pathlib import Path

import numpy as np
import pandas as pd

from hydroscale._base import Array
from hydroscale._grid import as_indices
from hydroscale._workflows.models.export.cells import ModelCells
from hydroscale._workflows.models.export.maps import Field, directions, write_maps
from hydroscale._workflows.models.export.points import PointRules

COUNTS = "distances_raised", "distances_changed"
WITHOUT_FINE = "each cell counts as all land"
POINTS = PointRules({"gauge": "gauge"}, are_listed=("gauge",))  # the table of points gives their cells
PIT = 9  # any value that is no direction ends a path
SCHEME = {"VIC": "1 north, then clockwise to 8; 9 pit"}  # RVIC reads VIC's codes where it finds this attribute


def write(folder: Path, cells: ModelCells, _points: pd.DataFrame | None) -> None:
    def area(cell: Array) -> Array:
        return cells.axes.cell_areas(*as_indices(cell["place"]))

    def fraction(cell: Array) -> Array | int:
        return np.round(cell["land_area"] / area(cell), 6).clip(1e-6, 1) if "land" in cells.known else 1

    routing = [
        Field("Flow_Direction", directions("vic", PIT), "1", "flow direction", "i4", attributes=SCHEME),
        Field("Flow_Distance", "distance", "m", "river length to the next cell", "f8"),
        Field("Basin_ID", "basins", "1", "basin id", "i4"),
        Field("Source_Area", lambda cell: cell["uparea"] * 1e6, "m2", "upstream area", "f8"),
    ]
    domain = [
        Field("mask", lambda _: 1, "1", "land mask", "i4", 0),
        Field("frac", fraction, "1", "land fraction", "f8", 0),
        Field("area", area, "m2", "cell area", "f8"),
    ]
    write_maps(folder / "routing.nc", cells, routing)
    write_maps(folder / "domain.nc", cells, domain)
