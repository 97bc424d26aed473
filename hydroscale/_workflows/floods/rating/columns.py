"""The columns of a rating table, and its files."""

import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from hydroscale._base.types import Array
from hydroscale._io.files import write_whole
from hydroscale._io.tables.table import as_cell
from hydroscale._kernels.hydraulics.decimals import write_rows

SUFFIXES = ".csv", ".parquet"
OWN = ["reach", "stage", "cells", "surface_area", "bed_area", "volume", "top_width", "wetted_perimeter", "wet_area"]
OWN += ["hydraulic_radius", "length", "slope", "discharge", "corrected", "manning", "raw_slope", "depth", "feature_id"]
NOAA = {
    "HydroID": "reach",
    "feature_id": "feature_id",
    "NextDownID": "downstream",
    "order_": "order",
    "HUC": "huc",
    "LakeID": "lake",
    "stage": "stage",
    "Number of Cells": "cells",
    "SurfaceArea (m2)": "surface_area",
    "BedArea (m2)": "bed_area",
    "Volume (m3)": "volume",
    "LENGTHKM": "kilometres",
    "AREASQKM": "area",
    "SLOPE": "slope",
    "ManningN": "manning",
    "TopWidth (m)": "top_width",
    "WetArea (m2)": "wet_area",
    "WettedPerimeter (m)": "wetted_perimeter",
    "HydraulicRadius (m)": "hydraulic_radius",
    "discharge_cms": "discharge",
    "corrected": "corrected",
}
NO_LAKE = -999


def arrange(curves: Mapping[str, Array], stages: Array, reaches: Mapping[str, Array], huc: str | None) -> pa.Table:
    """With a `huc` the columns are NOAA's. What is the same for a whole reach or stage is kept once."""
    count, names = len(reaches["reach"]), {name: name for name in OWN} if huc is None else NOAA
    own = {**reaches, "kilometres": reaches["length"] / 1000, "lake": np.full(count, NO_LAKE)}
    if huc is not None:
        own = {"feature_id": reaches["reach"], "huc": np.full(count, huc), **own}
        own["downstream"] = np.where(own["downstream"] > 0, own["downstream"], -1)
    rows, columns = np.divmod(np.arange(count * stages.size, dtype=np.int32), stages.size)
    if (curves["manning"] == curves["manning"][:, :1]).all():
        own["manning"], curves = curves["manning"][:, 0], {name: curves[name] for name in curves if name != "manning"}
    table = {}
    for heading, name in names.items():
        if name in curves:
            table[heading] = pa.array(curves[name].ravel())
        elif name == "stage" or name in own:
            indices, values = (columns, stages) if name == "stage" else (rows, own[name])
            table[heading] = pa.DictionaryArray.from_arrays(indices, pa.array(values))
    return pa.table(table)


def save_part(table: pa.Table, path: Path, suffix: str, is_first: bool) -> None:
    """Tasks write their rows apart, since making the text takes longer than making the numbers."""
    columns = [column.chunk(0) for column in table.columns]
    if suffix == ".csv":
        header, rows = (",".join(table.column_names) + "\n").encode(), _as_text(columns).data
        write_whole(path.with_suffix(suffix), header + rows if is_first else rows)
        return
    table, sink = pa.table(list(map(_plain, columns)), table.column_names), pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table)
    write_whole(path.with_suffix(suffix), memoryview(sink.getvalue()))


def load_parts(paths: list[Path]) -> Iterator[pa.Table]:
    for path in paths:
        with pa.OSFile(str(path.with_suffix(".arrow"))) as file:
            yield pa.ipc.open_file(file).read_all()


def join_parts(paths: list[Path], _: int, out: Path) -> None:
    if out.suffix == ".csv":
        with out.open("wb") as whole:
            for path in paths:
                with path.with_suffix(".csv").open("rb") as part:
                    shutil.copyfileobj(part, whole)
        return
    with pyarrow.parquet.ParquetWriter(out, next(load_parts(paths)).schema, use_dictionary=False) as writer:
        for table in load_parts(paths):
            writer.write_table(table)


def _plain(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def _as_text(columns: list[pa.Array]) -> Array:
    cells, is_word, words = np.empty((len(columns), len(columns[0]))), np.zeros(len(columns), bool), [b"False", b"True"]
    for index, column in enumerate(columns):
        is_word[index] = column.type == pa.bool_() or pa.types.is_dictionary(column.type)
        if not pa.types.is_dictionary(column.type):
            cells[index] = column.to_numpy(zero_copy_only=False)
            continue
        cells[index], values = column.indices.to_numpy() + len(words), column.dictionary.to_numpy(zero_copy_only=False)
        if values.dtype.kind == "f":
            words += (
                write_rows(values[None].astype(float), np.zeros(1, bool), np.empty(0, np.uint8), np.arange(2))
                .tobytes()
                .splitlines()
            )
        else:
            words += [(as_cell(value) if isinstance(value, str) else str(value)).encode() for value in values.tolist()]
    return write_rows(
        cells, is_word, np.frombuffer(bytearray().join(words), np.uint8), np.cumsum([0, *map(len, words)])
    )
