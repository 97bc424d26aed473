"""Type aliases shared by all layers."""

from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from xarray import DataArray, Dataset, DataTree

    Array: TypeAlias = NDArray[Any]
else:
    Array = Any  # so that `--help` need not load NumPy

Box: TypeAlias = tuple[float, float, float, float]
Location: TypeAlias = str | PathLike[str]
Source: TypeAlias = "Location | DataArray | Dataset"
GivenStore: TypeAlias = "Location | DataTree | Dataset"
