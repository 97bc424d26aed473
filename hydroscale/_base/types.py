"""Type aliases shared by all layers."""

from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Box: TypeAlias = tuple[float, float, float, float]
Location: TypeAlias = str | PathLike[str]
Source: TypeAlias = "Location | DataArray | Dataset"
