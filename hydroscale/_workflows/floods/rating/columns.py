"""The columns of a rating table, and its files."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from hydroscale._base import Array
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
    """Lay curves out as rows, in NOAA's columns if there is a `huc`. What a reach or stage shares is kept once."""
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


def as_csv(table: pa.Table, has_header: bool) -> Array:
    rows, header = _as_text([column.chunk(0) for column in table.columns]), ",".join(table.column_names) + "\n"
    return np.append(np.frombuffer(header.encode(), np.uint8), rows) if has_header else rows


def as_arrow(table: pa.Table) -> Array:
    table = pa.table([_plain(column.chunk(0)) for column in table.columns], table.column_names)
    with pa.ipc.new_file(sink := pa.BufferOutputStream(), table.schema) as writer:
        writer.write_table(table)
    return np.frombuffer(sink.getvalue(), np.uint8)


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
