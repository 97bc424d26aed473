"""Number basins."""

import numpy as np

from hydroscale._base import Array


def number_basins(areas: Array, places: Array, groups: Array | None = None) -> Array:
    """Number basins from 1: by group if there are groups, then by falling area, and then by the place of their end."""
    numbers = np.empty(areas.size, np.int32)
    numbers[np.lexsort((places, -areas) if groups is None else (places, -areas, groups))] = np.arange(1, areas.size + 1)
    return numbers
