"""Write NetCDF files piece by piece, in a fixed order, so that equal data gives equal bytes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import netCDF4

from hydroscale._grid import Axes
from hydroscale._io.store import GRID_MAPPING
from hydroscale._io.store.writing import axis_attributes

CHUNK = 512


@contextmanager
def creating(path: Path, sizes: Mapping[Any, int], attributes: Mapping[str, Any]) -> Iterator[netCDF4.Dataset]:
    try:
        with netCDF4.Dataset(path, "w") as file:
            file.setncatts({"Conventions": "CF-1.8", "source": f"hydroscale {version('hydroscale')}", **attributes})
            for name, size in sizes.items():
                file.createDimension(name, size)
            yield file
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(f"{path.name} cannot be written ({error})") from None


@contextmanager
def creating_grid(
    path: Path, axes: Axes, dims: tuple[str, str], attributes: Mapping[str, Any]
) -> Iterator[netCDF4.Dataset]:
    """Create a NetCDF file with the coordinates and CRS of a grid, whose rows and columns `dims` names."""
    with creating(path, dict(zip(dims, axes.shape, strict=True)), attributes) as file:
        for name, axis, centres in zip(dims, "YX", (axes.y, axes.x), strict=True):
            add_variable(file, name, "f8", [name], axis_attributes(axes, axis))[:] = centres
        add_mapping(file, axes)
        yield file


def add_mapping(file: netCDF4.Dataset, axes: Axes) -> None:
    add_variable(file, GRID_MAPPING, "i4", [], {**axes.crs.to_cf(), "spatial_ref": axes.wkt})[...] = 0


def add_map(
    file: netCDF4.Dataset, name: str, dtype: Any, dims: Sequence[str], fill: Any, attributes: Mapping[str, Any]
) -> Any:
    chunks = [1] * (len(dims) - 2) + [min(CHUNK, file.dimensions[dim].size) for dim in dims[-2:]]
    options = {"fill_value": fill, "zlib": True, "complevel": 1, "chunksizes": chunks, "chunk_cache": 2**21}
    return add_variable(file, name, dtype, dims, {**attributes, "grid_mapping": GRID_MAPPING}, **options)


def add_variable(
    file: netCDF4.Dataset, name: str, dtype: Any, dims: Sequence[Any], attributes: Mapping[str, Any], **options: Any
) -> Any:
    variable = file.createVariable(name, dtype, tuple(dims), **{"fill_value": False, **options})
    variable.set_auto_maskandscale(False)
    variable.setncatts(dict(attributes))
    return variable
