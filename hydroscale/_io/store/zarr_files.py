"""Write the files of Zarr's format 2: JSON beside compressed chunks.

The zarr package reads them. To write them it would pass the chunks of all threads through one event loop, and
loading it and making the empty layers would take a tenth of a short run.
"""

import json
import os
import shutil
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from hydroscale._base.types import Array
from hydroscale._io.files import write_whole

GROUP, ARRAY, ATTRIBUTES = ".zgroup", ".zarray", ".zattrs"


class Chunks:
    """Those of an array that has been created."""

    def __init__(self, path: Path) -> None:
        metadata = json.loads((path / ARRAY).read_bytes())
        self.shape, self.dtype = tuple(metadata["chunks"]), np.dtype(metadata["dtype"])
        self._path, self._codec = path, _codec(metadata["compressor"])

    def write(self, index: tuple[int, ...], values: Array) -> None:
        write_whole(self._path / ".".join(map(str, index)), self._codec.encode(values))


def create_group(path: Path) -> None:
    path.mkdir(exist_ok=True)
    _write_json(path / GROUP, {"zarr_format": 2})
    add_attributes(path, {})


def create_array(
    path: Path, shape: tuple[int, ...], chunk: int, dtype: np.dtype, compressor: Mapping[str, Any]
) -> Chunks:
    """Replaces what is there. Where no chunk is written, a map of floats reads as NaN and all else as 0."""
    shutil.rmtree(path, ignore_errors=True)
    path.mkdir()
    metadata = {
        "shape": shape,
        "chunks": [max(min(chunk, length), 1) for length in shape],
        "dtype": dtype.str,
        "fill_value": "NaN" if dtype.kind == "f" and len(shape) == 2 else None,
        "order": "C",
        "filters": None,
        "dimension_separator": ".",
        "compressor": _codec(compressor).get_config(),
        "zarr_format": 2,
    }
    _write_json(path / ARRAY, metadata)
    return Chunks(path)


def write_vector(path: Path, values: Array, chunk: int, compressor: Mapping[str, Any]) -> None:
    """An array of one dimension or none."""
    chunks = create_array(path, values.shape, chunk, values.dtype, compressor)
    for index, start in enumerate(range(0, values.size, chunk)):
        part, whole = values.reshape(-1)[start : start + chunk], np.zeros(chunks.shape or 1, values.dtype)
        whole[: part.size] = part
        chunks.write((index,), whole)


def add_attributes(path: Path, attributes: Mapping[str, Any]) -> None:
    known = json.loads((path / ATTRIBUTES).read_bytes()) if (path / ATTRIBUTES).exists() else {}
    _write_json(path / ATTRIBUTES, {**known, **attributes})


def consolidate(path: Path) -> None:
    """Copy all metadata into one file, so that a reader need not list the store."""
    files = (Path(folder, name) for folder, _, names in os.walk(path) for name in {GROUP, ARRAY, ATTRIBUTES} & {*names})
    metadata = {file.relative_to(path).as_posix(): json.loads(file.read_bytes()) for file in sorted(files)}
    write_whole(path / ".zmetadata", json.dumps({"metadata": metadata, "zarr_consolidated_format": 1}).encode())


def _write_json(path: Path, content: Mapping[str, Any]) -> None:
    write_whole(path, json.dumps(content, indent=2).encode())


def _codec(settings: Mapping[str, Any]) -> Any:
    """Loaded at first use, when kernels keep the cores busy. At the start it would hold up every run."""
    numcodecs = import_module("numcodecs")
    numcodecs.blosc.use_threads = False  # they would store blocks in the order in which they finish
    return numcodecs.get_codec(dict(settings))
