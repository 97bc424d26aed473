"""Find the tables in a file of any format, or in a DataFrame."""

import json
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hydroscale._base import InputError
from hydroscale._io.finding import suffix_of
from .columns import GEOMETRY, Wanted
from .datasets import (
    VECTOR_SUFFIXES,
    arrow_format,
    arrow_schema,
    describe_layers,
    has_geometries,
    is_gdal_error,
    read_geoarrow,
    start_of,
)
from .delimited import list_text
from .listing import Listing
from .workbooks import list_sheets

ROW_NUMBERS = {"", "fid", "ogc_fid", "objectid"}  # the keys that formats give their features themselves


def list_tables(name: str, path: Path, wanted: Wanted) -> list[Listing]:
    start, suffix = start_of(path), suffix_of(path)
    if arrow_format(path):
        return [_list_arrow(path, wanted)]
    if start.startswith(b"\xd0\xcf"):
        raise InputError(f"{name} is an old or locked Excel workbook. Save it as .xlsx with no password, or as CSV.")
    if start.startswith(b"PK\x03") and suffix not in (".kmz", ".zip"):
        return list(list_sheets(name, path, wanted))
    is_text = suffix == ".tab" and not start.lower().startswith(b"!table")  # MapInfo shares that ending
    if (suffix in (*VECTOR_SUFFIXES, ".dbf", ".zip") and not is_text) or start.startswith((b"{", b"SQLite")):
        try:
            return list(_list_layers(path, wanted))
        except Exception as error:
            if is_gdal_error(error) and start.lstrip().startswith((b"{", b"[")):
                return _list_records(path)
            raise
    return [list_text(name, path, wanted)]


def list_frame(source: pd.DataFrame | pd.Series, wanted: Wanted) -> Listing:
    if hasattr(source, "to_wkb") and isinstance(source, pd.Series):
        frame = source.to_frame(GEOMETRY)
    else:
        frame = source.rename(wanted.needed[-1]).to_frame() if isinstance(source, pd.Series) else source
    if wanted.match(frame.index.names).keys() - wanted.match(frame.columns).keys():
        frame = frame.reset_index()
    return _of_frame(frame)


def _of_frame(frame: pd.DataFrame) -> Listing:
    shapes = getattr(frame, "active_geometry_name", None)
    header = [GEOMETRY if name == shapes else name for name in frame.columns] if shapes else list(frame.columns)
    return Listing("", header, lambda places: frame.iloc[:, places], crs=frame.crs if shapes else None)


def _list_arrow(path: Path, wanted: Wanted) -> Listing:
    schema = arrow_schema(path)
    if GEOMETRY in wanted.columns and has_geometries(schema):
        frame = read_geoarrow(path)
        return list_frame(frame.set_axis(frame.index + 1), wanted)

    def read(places: list[int]) -> pd.DataFrame:
        frame = _read_columns(path, [schema.names[place] for place in places]).to_pandas(ignore_metadata=True)
        return frame.set_axis(frame.index + 1)

    return Listing("", schema.names, read)


def _read_columns(path: Path, names: list[str]) -> pa.Table:
    from pyarrow import feather, parquet  # noqa: PLC0415 (few tables need them)

    return (parquet if arrow_format(path) == "parquet" else feather).read_table(path, columns=names).select(names)


def _list_records(path: Path) -> list[Listing]:
    """Find the lists of records in JSON: the whole of it, or the values of its keys."""
    content = json.loads(path.read_bytes())
    parts = content if isinstance(content, dict) else {"": content}
    lists = {key: own for key, own in parts.items() if isinstance(own, list) and own and isinstance(own[0], dict)}
    frames = {key: pd.json_normalize(records).set_axis(range(1, len(records) + 1)) for key, records in lists.items()}
    return [_of_frame(frame)._replace(part=key) for key, frame in frames.items()]


def _list_layers(path: Path, wanted: Wanted) -> Iterator[Listing]:
    for layer, info in describe_layers(path).items():
        kind, key = info["geometry_type"], [info["fid_column"]] * (info["fid_column"].lower() not in ROW_NUMBERS)
        header = [*dict.fromkeys([*info["fields"], *key]), *[GEOMETRY] * bool(kind)]
        is_unlikely = info["is_empty"] or bool(
            re.search("Line|Point" if wanted.takes_polygons else "Line|Polygon", kind or "")
        )
        read = partial(_read_layer, path, layer, info, header)
        yield Listing(
            layer, [info["titles"].get(name, name) for name in header], read, crs=info["crs"], is_unlikely=is_unlikely
        )


def _read_layer(path: Path, layer: str, info: dict[str, Any], header: list[str], places: list[int]) -> pd.DataFrame:
    import pyogrio  # noqa: PLC0415 (slow to load)
    import shapely  # noqa: PLC0415

    names = [header[place] for place in places]
    facts, keys, shapes, values = pyogrio.raw.read(
        path, layer=layer, columns=names, read_geometry=GEOMETRY in names, force_2d=True, return_fids=True
    )
    columns = {info["fid_column"]: keys, **dict(zip(facts["fields"], values, strict=True))}
    columns |= {} if shapes is None else {GEOMETRY: shapely.from_wkb(shapes, on_invalid="ignore")}
    # GDAL takes the ids of GeoJSON's features for its own numbers.
    is_keyed = info["driver"].startswith("GeoJSON") and (keys != np.arange(keys.size)).any()
    return pd.DataFrame({name: columns[name] for name in names}, keys if is_keyed else range(1, keys.size + 1))
