"""Read tables of gauges, dams and lakes."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from hydroscale._base import Array, InputError, warn
from hydroscale._grid import Grid
from hydroscale._io.tables.columns import GEOMETRY, Wanted
from hydroscale._io.tables.ids import as_keys, as_texts
from hydroscale._io.tables.points import PLACE, WGS84, are_degrees, as_shapes, parse_crs, place_points
from hydroscale._io.tables.sheet import Sheet
from hydroscale._io.tables.table import Table, read_wanted

GAUGE, DAM, LAKE = "gauge", "dam", "lake"
CRS_OPTION = "--points-crs"


@dataclass(frozen=True)
class PointTable:
    """The points of one kind, as an input of a run.

    Its rows have `kind`, `id`, `name`, `x`, `y`, `area`, `weight`, `volume`, `lake_area` and a `note` on their polygon.
    A lake with a polygon has no x and y, and is in `shapes` unless that polygon is of no use.
    """

    name: str
    rows: pd.DataFrame
    shapes: Array

    def identity(self) -> object:
        hashed = hashlib.sha256(pd.util.hash_pandas_object(self.rows, categorize=False).to_numpy().tobytes())
        for shape in filter(None, self.shapes):
            hashed.update(shape.wkb)
        return hashed.hexdigest()

    def shared(self, folder: Path) -> Self:
        return self


def read_points(source: object, kind: str, crs: Any, grid: Grid) -> PointTable:
    """Read the points of one kind, and refuse ids that repeat and weights that are no numbers from 0 up."""
    optional = ["id", "name", "area", "weight", *["lake_name", "volume"] * (kind != GAUGE)]
    table = read_wanted(source, f"{kind}s", Wanted(PLACE, optional, takes_polygons=kind == LAKE), keeps_others=True)
    crs, names = parse_crs(crs, CRS_OPTION), table.texts("name")
    first, second = (table.texts("lake_name"), names) if kind == LAKE else (names, table.texts("lake_name"))
    rows = {"kind": kind, "id": _distinct_ids(table, kind), "name": np.where(first == "", second, first)}
    rows["weight"] = np.nan_to_num(table.numbers("weight", 0, is_optional=True, missing=()), nan=1)
    volumes = table.numbers("volume", None, is_optional=True)
    rows["volume"] = np.where(volumes > 0, volumes, np.nan)  # catalogues mark an unknown one with 0 or -99
    sheets = (Table(table.name, [sheet]) for sheet in table.sheets)
    places = pd.concat([_locate(sheet, kind, crs, grid) for sheet in sheets], ignore_index=True)
    shapes = places.pop("shape").to_numpy(object, copy=True)
    found = pd.DataFrame(rows).join(places)
    has_shape = shapes != None  # noqa: E711 (for each element)
    if has_shape.any():
        _note_overlaps(found, shapes)
    elif not grid.whole.holds(*grid.pixels_holding(found["x"].to_numpy(), found["y"].to_numpy())).any():
        warn(
            f"No {kind} of {table.name} lies on the fine grid, which has {grid}. "
            f"Check that x and y are not swapped, or name their CRS with {CRS_OPTION}."
        )
    return PointTable(table.name, found, shapes)


def read_ids(table: Table, kind: str) -> Array:
    return np.concatenate([_ids_of(sheet, kind) for sheet in table.sheets])


def read_areas(table: Table, kind: str) -> Array:
    """Read the upstream areas, with NaN and a warning for those that are of no use."""
    areas = table.numbers("area", None, is_optional=True, missing=())
    if "area" not in table:
        others = [name for sheet in table.sheets for name in sheet.others if re.search("area|drain", name.lower())]
        hint = f" If it is {' or '.join(dict.fromkeys(others))}, rename that like area_km2 or area_sqmi." * bool(others)
        warn(f"{table.name} has no column area (km2), so {kind}s are placed by distance alone.{hint}")
    elif count := int((areas <= 0).sum()):
        warn(f"{count} areas in {table.name} are not above 0. Those {kind}s are placed by distance alone.")
    return np.where(areas > 0, areas, np.nan)


def _ids_of(sheet: Sheet, kind: str) -> Array:
    if "id" in sheet:
        return sheet.texts("id")
    names = [name or "its column with no name" for name, own in sheet.others.items() if _are_ids(own)]
    if names and sheet.frame.index.dtype.kind in "iu":
        warn(
            f"{sheet.name} has no column id, so its {kind}s go by the numbers of their rows. "
            f"If the ids are in {' or '.join(names)}, name that column id."
        )
    return np.array([str(row) for row in sheet.frame.index], str)


def _are_ids(cells: pd.Series) -> bool:
    """Whether a column could name its rows: most have a value of their own, which is no measurement."""
    texts = pd.Series(as_texts(cells.dropna().to_numpy(object)), dtype="string")
    return bool(2 * texts.nunique() > len(cells) and not texts.str.fullmatch(r"-?\d*[.,]\d+").all())


def _distinct_ids(table: Table, kind: str) -> Array:
    """Read ids by which a model can tell the points apart. A blank one becomes its row, like "row 7"."""
    ids = read_ids(table, kind)
    if "id" not in table and not pd.Index(ids).is_unique:  # the rows of several files, or of joined frames
        return np.arange(1, ids.size + 1).astype(str)
    if (ids == "").any():
        ids = np.where(ids == "", [f"row {row}" for sheet in table.sheets for row in sheet.frame.index], ids)
    keys = pd.Index(as_keys(ids))
    remedy = f"Give each {kind} an id of its own" + ", or merge the parts of one lake" * (kind == LAKE)
    table.refuse(keys.duplicated(keep=False if len(table.sheets) == 1 else "first"), "id", "is repeated", remedy)
    return ids


def _locate(table: Table, kind: str, crs: Any, grid: Grid) -> pd.DataFrame:
    """Give the rows of one sheet their `x`, `y` and `area`, or their `shape` and `lake_area`, and a `note`."""
    (sheet,) = table.sheets
    if kind == LAKE and GEOMETRY in sheet and (found := _locate_polygons(table, crs, grid)) is not None:
        return found
    x, y = place_points(table, grid, crs).placed
    return pd.DataFrame(
        {"x": x, "y": y, "area": read_areas(table, kind), "lake_area": np.nan, "note": "", "shape": None}
    )


def _locate_polygons(table: Table, crs: Any, grid: Grid) -> pd.DataFrame | None:
    """Locate the lakes of a sheet, unless it has no polygon. A point among them is the outlet of its lake."""
    import shapely  # noqa: PLC0415 (slow to load)

    from . import polygons  # noqa: PLC0415

    (sheet,) = table.sheets
    given = as_shapes(sheet.frame[GEOMETRY])
    counts, dimensions = shapely.get_num_coordinates(given), shapely.get_dimensions(given)
    if not (is_polygon := dimensions == 2).any():
        if (dimensions == 1).any() and not ("x" in sheet or "lon" in sheet):
            raise InputError(f"{sheet.name} holds lines. Give the lakes as polygons, or their outlets as points.")
        return None
    placed = polygons.onto_grid(given, sheet.crs or crs or _guess_crs(sheet.name, shapely.bounds(given), grid), grid)
    shapes, notes = polygons.outline(given, placed, grid)
    notes[~is_polygon] = "its shape is no polygon and no single point"
    notes[counts == 0], notes[is_point := counts == 1] = "its polygon is empty or cannot be read", ""
    x, y = np.where(is_point, shapely.bounds(placed).T[:2], np.nan)
    areas = np.where(is_point, read_areas(table, LAKE), np.nan) if is_point.any() else np.nan
    sizes = polygons.measure(shapes, grid)
    return pd.DataFrame({"x": x, "y": y, "area": areas, "lake_area": sizes, "note": notes, "shape": shapes})


def _guess_crs(name: str, bounds: Array, grid: Grid) -> str:
    corners = bounds.T[:2]
    if grid.is_geographic or grid.whole.holds(*grid.pixels_holding(*corners)).any() or not are_degrees(corners):
        warn(f"{name} has no CRS. Taking that of the grid, {grid.crs.name}. Name another with {CRS_OPTION}.")
        return grid.wkt
    warn(f"{name} has no CRS. Taking WGS84 degrees. Name another with {CRS_OPTION}.")
    return WGS84


def _note_overlaps(rows: pd.DataFrame, shapes: Array) -> None:
    from .polygons import find_overlaps  # noqa: PLC0415 (shapely is slow to load)

    own, others = find_overlaps(shapes)
    notes = rows["note"].to_numpy(object, copy=True)
    notes[own] = join_texts(notes[own], "it overlaps lake " + rows["id"].to_numpy(object)[others])
    rows["note"] = notes


def join_texts(first: Array, second: Array) -> Array:
    """Join two reasons for each point, of which either may be empty."""
    joined = np.where(first == "", second, first)
    both = (first != "") & (second != "")
    joined[both] = first[both] + "; " + second[both]
    return joined
