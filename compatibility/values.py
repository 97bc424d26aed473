"""Turn what a case returned into named texts and arrays, which can be saved and compared exactly."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from compatibility.additions import released_columns, released_text

Facts = dict[str, str | np.ndarray]
LARGEST_KEPT = 2**22  # bytes. Of a larger array only the hash is kept.


def flatten(value: Any, name: str = "result") -> Facts:
    """Every value, type, order, label and attribute in an object, by a name that says where it lies."""
    return dict(_facts(value, name))


def _facts(value: Any, name: str) -> Iterator[tuple[str, str | np.ndarray]]:
    if isinstance(value, np.ndarray) and value.dtype.kind not in "OT":
        yield name, value if value.nbytes <= LARGEST_KEPT else _summary(value)
    elif isinstance(value, np.ndarray):
        yield name, np.array([_text(item) for item in value.ravel()]).reshape(value.shape)
    elif (parts := _parts(value)) is None:
        yield name, _text(value)
    else:
        yield name, f"{type(value).__name__} of {', '.join(map(str, parts))}"
        for key, part in parts.items():
            yield from _facts(part, f"{name}/{key}")


def _parts(value: Any) -> Mapping[Any, Any] | None:
    match value:
        case xr.DataTree():
            return {"own": value.to_dataset(inherit=False), "children": dict(value.children)}
        case xr.Dataset():
            layers = {key: layer.variable for key, layer in value.data_vars.items()}
            return {"layers": layers, "coords": dict(value.coords.variables), "attrs": value.attrs}
        case xr.DataArray():
            return {"name": value.name, "data": value.variable, "coords": dict(value.coords.variables)}
        case xr.Variable():
            # The source of a result in memory is a temporary file.
            encoding = repr({key: item for key, item in sorted(value.encoding.items()) if key != "source"})
            form = {"dims": repr(value.dims), "chunks": repr(value.chunks), "encoding": encoding}
            return {**form, "values": value.values, "attrs": value.attrs}
        case pd.DataFrame():
            columns = {key: value[key].array for key in released_columns(list(value.columns))}
            return {"columns": columns, "index": value.index, "attrs": value.attrs}
        case pd.Series():
            return {"name": value.name, "data": value.array, "index": value.index, "attrs": value.attrs}
        case pd.Index():
            return {"names": repr(value.names), "values": value.to_numpy()}
        case pd.api.extensions.ExtensionArray():
            return {"dtype": str(value.dtype), "crs": str(getattr(value, "crs", "")), "values": np.asarray(value)}
        case Mapping():
            return value
        case list() | tuple():
            return dict(enumerate(value))
    return None


def _text(value: Any) -> str:
    if isinstance(value, shapely.Geometry):
        return f"{value.geom_type} {hashlib.sha256(value.wkb).hexdigest()[:16]}"
    if type(value) is str:
        return repr(released_text(value))
    if isinstance(value, PurePath | str | bytes | int | float | tuple | np.generic) or pd.isna(value) is True:
        return repr(value)
    # The `repr` of any other object may leave out what differs.
    raise TypeError(f"There is no exact record for a {type(value).__name__}.")


def _summary(array: np.ndarray) -> str:
    return f"{array.dtype} {array.shape} with the hash {hashlib.sha256(array.tobytes()).hexdigest()}"
