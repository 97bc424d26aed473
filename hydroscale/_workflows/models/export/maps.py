"""Turn the records of cells into the maps of a NetCDF file."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hydroscale._base import Array
from hydroscale._grid import Window, as_indices
from hydroscale._io import SCHEMES
from hydroscale._io.rasters.netcdf import add_map, add_variable, creating_grid
from hydroscale._kernels.network import d8
from .cells import ModelCells

MISSING = -9999


class Field(NamedTuple):
    name: str
    source: str | Callable[[Array], Any]  # a field of the records, or a function of them
    units: str
    meaning: str
    dtype: str = "f4"
    fill: float = MISSING
    needs: str | None = None  # what must be known of the cells
    attributes: Mapping[str, Any] = {}
    levels: tuple[str, Array] | None = None  # a dimension before the rows, and its values in metres

    def as_map(self, window: Window, cells: Array) -> Array:
        values = cells[self.source] if isinstance(self.source, str) else self.source(cells)
        return spread(window, cells["place"], values, self.dtype, self.fill)


def spread(window: Window, places: Array, values: Any, dtype: str, fill: float) -> Array:
    """Spread values over a map, or over a stack of them if each place has several values."""
    (rows, columns), result = as_indices(places), np.full((*np.shape(values)[1:], *window.shape), fill, dtype)
    result[..., rows - window.top, columns - window.left] = np.transpose(values)
    return result


def is_end(cells: Array) -> Array:
    return cells["target"] == cells["place"]


def is_river(cells: Array) -> Array:
    return cells["river"] == cells["place"]


def directions(scheme: str, pit: int) -> Callable[[Array], Array]:
    def encode(cells: Array) -> Array:
        (rows, columns), (down, right) = as_indices(cells["place"]), as_indices(cells["target"])
        return np.array([*SCHEMES[scheme][0], pit])[d8.DIRECTION[down - rows + 1, right - columns + 1]]

    return encode


def available(fields: Sequence[Field], cells: ModelCells) -> list[Field]:
    return [field for field in fields if field.needs is None or field.needs in cells.known]


def write_maps(
    path: Path, cells: ModelCells, fields: Sequence[Field], degrees: tuple[str, str] = ("lat", "lon")
) -> None:
    dims = degrees if cells.axes.crs.is_geographic else ("y", "x")
    with creating_grid(path, cells.axes, dims, {}) as file:
        for field in fields:
            if field.levels:
                name, values = field.levels
                file.createDimension(name, values.size)
                add_variable(file, name, "f8", [name], {"units": "m"})[:] = values
            attributes = {"long_name": field.meaning, "units": field.units, **field.attributes}
            add_map(file, field.name, field.dtype, [*(field.levels or ())[:1], *dims], field.fill, attributes)
        for window, records in cells.blocks():
            for field in fields:
                file[field.name][..., *window.slices_in(cells.axes.whole)] = field.as_map(window, records)
