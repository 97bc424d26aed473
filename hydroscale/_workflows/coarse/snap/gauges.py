"""Read the table of gauges, and write it back with what was found."""

from typing import Any

import pandas as pd

from hydroscale._base import Array, InputError, warn
from hydroscale._engine.runtime import OUTPUT, stage
from hydroscale._grid import Grid
from hydroscale._hydrology.points.tables import GAUGE, read_areas, read_ids
from hydroscale._io.tables.points import place_points, read_point_table
from hydroscale._io.tables.table import Table, as_cell

TABLE = "gauges.csv"


def read_gauges(source: Any) -> Table:
    return read_point_table(source, "gauges", [], ["id", "name", "area"], keeps_others=True)


def describe_gauges(table: Table, crs: Any, grid: Grid) -> tuple[pd.DataFrame, pd.DataFrame]:
    """List `id`, any `name`, `x`, `y` and `area`, and beside that `x`, `y` and `area` for the search on the grid.

    What is not known is NaN.
    """
    gauges = pd.DataFrame({"id": read_ids(table, GAUGE)})
    if "name" in table:
        gauges["name"] = table.texts("name")
    (gauges["x"], gauges["y"]), (x, y) = place_points(table, grid, crs)
    gauges["area"] = read_areas(table, GAUGE)
    _check_places(table.name, gauges, grid.whole.holds(*grid.pixels_holding(x, y)), grid)
    return gauges, pd.DataFrame({"x": x, "y": y, "area": gauges["area"]})


def _check_places(name: str, gauges: pd.DataFrame, is_on_grid: Array, grid: Grid) -> None:
    known = gauges.dropna(subset="x")
    if known.empty:
        raise InputError(f"No gauge of {name} has coordinates. Fill them in.")
    if not is_on_grid.any():
        raise InputError(
            f"No gauge lies on the fine grid, which has {grid}. The first is at x {known['x'].iloc[0]:.9g}, "
            f"y {known['y'].iloc[0]:.9g}. Check that x and y are not swapped, or name their CRS with --crs."
        )
    if len(lost := gauges["id"].drop(known.index)):
        warn(f"{len(lost)} gauges of {name} have no coordinates, and stay unmatched. The first is {lost.iloc[0]}.")


@stage(writes=[OUTPUT], on_client=True)
def write_gauges(gauges: pd.DataFrame) -> None:
    def as_text(value: Any) -> str:
        if pd.isna(value):
            return ""
        return f"{value:.10g}" if isinstance(value, float) else as_cell(value) if isinstance(value, str) else str(value)

    rows = [gauges.columns, *gauges.itertuples(index=False)]
    OUTPUT.write([(TABLE, "".join(",".join(map(as_text, row)) + "\n" for row in rows).encode())])
