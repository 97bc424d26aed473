"""Place the rows of a table on a grid, by their coordinates or their geometries."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyproj

from hydroscale._base import Array, InputError, warn
from hydroscale._grid import Grid
from .columns import GEOMETRY
from .measures import factor_to, measures
from .sheet import MISSING, Sheet
from .table import Table, read_table

PLACE = [f"x|lon|{GEOMETRY}", f"y|lat|{GEOMETRY}"]
SAME_PLACE = 0.01  # pixels
WGS84 = "EPSG:4326"


class Points(NamedTuple):
    """Coordinates, which are NaN where a row has none."""

    given: Array  # x and y as the table has them
    placed: Array  # and in the CRS of the grid


def read_point_table(
    source: object, option: str, needed: Sequence[str], optional: Sequence[str] = (), keeps_others: bool = False
) -> Table:
    return read_table(source, option, [*PLACE, *needed], optional, keeps_others)


def parse_crs(crs: Any, option: str) -> pyproj.CRS | None:
    try:
        return None if crs is None else pyproj.CRS(crs)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{option} {crs} is no CRS. Write it like EPSG:4326.") from None


def place_points(table: Table, grid: Grid, crs: Any = None) -> Points:
    """Find where each row lies. `crs` is what the user says of the coordinates."""
    crs = parse_crs(crs, "--crs")
    parts = [_place_sheet(sheet, grid, crs) for sheet in table.sheets]
    return Points(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)))


def _place_sheet(sheet: Sheet, grid: Grid, crs: pyproj.CRS | None) -> Points:
    """Take a layer's points, since its columns may be out of date. Those serve for other shapes, or if they agree."""
    has_columns = ("x" in sheet or "lon" in sheet) and ("y" in sheet or "lat" in sheet)
    by_shapes = _by_shapes(sheet, grid, crs, has_columns) if GEOMETRY in sheet else None
    if by_shapes is None or (has_columns and crs is not None):
        return _by_columns(sheet, grid, crs)
    if not has_columns:
        return by_shapes
    try:
        by_columns = _by_columns(sheet, grid, crs)
    except InputError:
        return by_shapes
    pixels = np.abs(by_columns.placed - by_shapes.placed).max(axis=0) / float(grid.y_step)
    if (pixels < SAME_PLACE).all():
        return by_columns
    if count := int(((pixels > 1) & grid.whole.holds(*grid.pixels_holding(*by_columns.placed))).sum()):
        warn(f"{count} points of {sheet.name} do not lie where its columns say. Taking the points.")
    return by_shapes


def _by_shapes(sheet: Sheet, grid: Grid, crs: pyproj.CRS | None, has_columns: bool) -> Points | None:
    import shapely  # noqa: PLC0415 (slow to load)

    shapes = as_shapes(sheet.frame[GEOMETRY])
    is_point = (shapely.get_dimensions(shapes) == 0) & (shapely.get_num_coordinates(shapes) == 1)
    is_other = ~is_point & (shapely.get_num_coordinates(shapes) > 0)
    if has_columns and (is_other.any() or not is_point.any()):
        return None
    if is_other.any():
        raise InputError(
            f"Row {sheet.frame.index[is_other][0]} of {sheet.name} is a {shapes[is_other][0].geom_type}, "
            "where a point is needed. Give points, or add the columns lon and lat."
        )
    given = np.full((2, shapes.size), np.nan)
    given[:, is_point] = shapely.get_coordinates(shapes[is_point]).T
    crs = crs or sheet.crs
    if not (crs or grid.is_geographic or grid.whole.holds(*grid.pixels_holding(*given)).any()) and are_degrees(given):
        warn(f"{sheet.name} has no CRS. Taking WGS84 degrees.")
        crs = pyproj.CRS(WGS84)
    return Points(given, _projected(given, crs, grid))


def as_shapes(cells: pd.Series) -> Array:
    """Turn a column of geometries, or of their well-known text or bytes, into geometries."""
    import shapely  # noqa: PLC0415

    readers: dict[type, Any] = {str: shapely.from_wkt, bytes: shapely.from_wkb}
    shapes = np.full(len(cells), None, object)
    for row, cell in enumerate(cells.tolist()):
        if type(cell) in readers:
            shapes[row] = readers[type(cell)](cell, on_invalid="ignore")
        elif isinstance(cell, shapely.Geometry):
            shapes[row] = cell
    return shapes


def _by_columns(sheet: Sheet, grid: Grid, crs: pyproj.CRS | None) -> Points:
    """Take longitude and latitude, which need no CRS, unless the user has named a projected one for x and y."""
    is_map_first = crs is not None and crs.is_projected
    pairs = [("x", "lon"), ("y", "lat")] if is_map_first else [("lon", "x"), ("lat", "y")]
    columns = [first if first in sheet else second for first, second in pairs]
    given = np.stack([sheet.numbers(column, None, True, ()) for column in columns])
    is_missing = np.isnan(given).any(axis=0) | np.isin(given, MISSING).all(axis=0)
    given[:, is_missing] = np.nan
    if columns == ["lon", "lat"] and are_degrees(given):  # such columns sometimes hold map coordinates
        own = crs if crs and crs.is_geographic else None if grid.is_geographic else WGS84
        return Points(given, _projected(given, own, grid))
    scales = [[_scale_of(sheet.columns[column].unit, crs or grid.crs)] for column in columns]
    return Points(given, _projected(given * scales, crs, grid))


def are_degrees(given: Array) -> bool:
    """Whether most coordinates lie in the range of longitude and latitude. A few may be mistyped."""
    return bool(2 * (np.abs(given) <= [[360], [90]]).all(axis=0).sum() >= np.isfinite(given[0]).sum())


def _scale_of(stated: str, crs: pyproj.CRS) -> float:
    """Find the factor from a stated length to the unit of a CRS. Its foot is whichever foot the table means."""
    if not crs.is_projected or not measures("m", stated):
        return 1.0
    factor = factor_to("m", stated) / crs.axis_info[0].unit_conversion_factor
    return factor if abs(factor - 1) > 1e-3 else 1.0


def _projected(given: Array, crs: Any, grid: Grid) -> Array:
    if crs is None:
        return given
    try:
        placed = np.array(pyproj.Transformer.from_crs(crs, grid.wkt, always_xy=True).transform(*given))
    except pyproj.exceptions.ProjError:
        raise InputError(f"Points in {crs} cannot be brought onto {grid.crs.name}. Give them in that CRS.") from None
    return np.where(np.isnan(given), np.nan, placed)
