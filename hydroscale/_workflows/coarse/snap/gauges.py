"""Read the table of gauges, and write it back with what was found."""

from typing import Any

import numpy as np
import pandas as pd
import pyproj

from hydroscale._base import Array, InputError, warn
from hydroscale._engine.runtime import OUTPUT, stage
from hydroscale._grid import Grid
from hydroscale._io.tables.table import as_cell, read_table

TABLE = "gauges.csv"


def read_gauges(source: Any) -> pd.DataFrame:
    """Read `id`, any `name`, `x`, `y` and `area`, which is NaN where it is not known."""
    table = read_table(source, "gauges", ["x", "y"], ["id", "name", "area"])
    gauges = pd.DataFrame({"id": table.texts("id") if "id" in table else table.frame.index.astype(str)})
    if "name" in table:
        gauges["name"] = table.texts("name")
    gauges["x"], gauges["y"] = table.numbers("x", None), table.numbers("y", None)
    areas = table.numbers("area", None, is_optional=True)
    if "area" not in table:
        warn(f"{table.name} has no column area (km2), so gauges are placed by distance alone.")
    elif count := int((areas <= 0).sum()):
        warn(f"{count} areas in {table.name} are not above 0. Those gauges are placed by distance alone.")
    return gauges.assign(area=np.where(areas > 0, areas, np.nan))


def project(gauges: pd.DataFrame, crs: Any, grid: Grid) -> tuple[Array, Array]:
    """Give the x and y of the gauges in the CRS of the grid."""
    x, y = gauges["x"].to_numpy(), gauges["y"].to_numpy()
    if crs is not None:
        try:
            x, y = pyproj.Transformer.from_crs(crs, grid.wkt, always_xy=True).transform(x, y)
        except pyproj.exceptions.ProjError:
            raise InputError(f"--crs {crs} is no CRS. Write it like EPSG:4326.") from None
    if not grid.whole.holds(*grid.pixels_holding(x, y)).any():
        raise InputError(
            f"No gauge lies on the fine grid, which has {grid}. The first is at x {gauges['x'].iloc[0]:.9g}, "
            f"y {gauges['y'].iloc[0]:.9g}. Check that x and y are not swapped, or name their CRS with --crs."
        )
    return x, y


@stage(writes=[OUTPUT], on_client=True)
def write_gauges(gauges: pd.DataFrame) -> None:
    def as_text(value: Any) -> str:
        if pd.isna(value):
            return ""
        return f"{value:.10g}" if isinstance(value, float) else as_cell(value) if isinstance(value, str) else str(value)

    rows = [gauges.columns, *gauges.itertuples(index=False)]
    OUTPUT.write([(TABLE, "".join(",".join(map(as_text, row)) + "\n" for row in rows).encode())])
