"""Read the gauges, dams and lakes of a level back from its store."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hydroscale._grid import Window
from hydroscale._hydrology.analysis.network import Network
from hydroscale._io import store

POINTS = "points"
COLUMNS = (
    *("id", "kind", "name", "weight", "fine_x", "fine_y", "fine_uparea", "row", "column", "uparea", "mismatch"),
    *("reason", "lake_row", "lake_area", "volume"),
)


def points_of(level: xr.DataTree) -> pd.DataFrame | None:
    """Load the points of a level, if it has any. The index is their row from 1, as in the layer `lake`."""
    if POINTS not in level.children:
        return None
    table = level.children[POINTS]
    rows = pd.RangeIndex(1, table.sizes["point"] + 1, name="point")
    return pd.DataFrame({name: table[name].to_numpy() for name in COLUMNS}, rows)


def load_points(path: Path, level: str) -> pd.DataFrame | None:
    """Load the points of a level of the store at a path, if it has any."""
    has_points = (path / level / POINTS).is_dir()
    return points_of(store.open_store(path, is_lazy=False).children[level]) if has_points else None


def match_cells(points: pd.DataFrame, level: Network) -> bool:
    """Tell whether the rows and columns of points still lead to their cells, which slicing a level undoes."""
    points = points[points["row"] >= 0]
    cells = points["row"].to_numpy(np.int64), points["column"].to_numpy(np.int64)
    if points.empty or not level.axes.whole.holds(*cells).all():
        return points.empty
    return np.allclose(level.chunked.compute(level.map("uparea").vindex[cells])[0], points["uparea"], rtol=1e-6, atol=0)


def points_within(points: pd.DataFrame, part: Network, window: Window) -> pd.DataFrame:
    """Keep the points whose cells are land in a part that was cut out of a level at this window."""
    points = points[window.holds(points["row"].to_numpy(), points["column"].to_numpy())]
    if points.empty:
        return points
    cells = points["row"].to_numpy(np.int64) - window.top, points["column"].to_numpy(np.int64) - window.left
    return points[part.chunked.compute(part.is_land.vindex[cells])[0]]
