"""Make and join NumPy's structured arrays."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import DTypeLike

from hydroscale._base import Array


def make_records(dtype: DTypeLike, **fields: Array | float) -> Array:
    """Make as many records as the first field has values. Fields that are not given are 0."""
    records = np.zeros(len(np.asarray(next(iter(fields.values())))), dtype)
    for name, values in fields.items():
        records[name] = values
    return records


def join_records(parts: Iterable[Array], dtype: DTypeLike) -> Array:
    """Concatenate records as bytes, which NumPy does many times faster than field by field."""
    return np.concatenate([np.empty(0, np.uint8), *(part.reshape(-1).view(np.uint8) for part in parts)]).view(dtype)


def best_of_each(groups: Array, scores: Array, tie_breaks: Array) -> Array:
    """Find the index of the highest score in each group, by rising group."""
    order = np.lexsort((tie_breaks, scores, groups))
    return order[np.diff(groups[order], append=np.iinfo(np.int64).max) != 0]
