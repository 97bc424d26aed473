"""Places that need no width of their grid: a row in the high bits of an integer, and a column in the low ones."""

from typing import Any

import numpy as np

from hydroscale._base import Array
from hydroscale._kernels.network.places import COLUMN_BITS, COLUMN_MASK
from .windows import Window


def as_places(rows: Any, columns: Any) -> Any:
    """Give each cell one number, in the order of rows and then columns."""
    return rows.astype(np.int64) << COLUMN_BITS | columns


def as_indices(places: Any) -> tuple[Any, Any]:
    return places >> COLUMN_BITS, places & COLUMN_MASK


def places_in(window: Window) -> Array:
    return as_places(np.arange(window.top, window.bottom)[:, None], np.arange(window.left, window.right))
