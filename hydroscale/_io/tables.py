"""Read a table as people save it, and name its rows in messages."""

from __future__ import annotations

import csv
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from hydroscale._errors import InputError
from hydroscale._io.ids import as_texts
from hydroscale._io.text import find_encoding
from hydroscale._types import Array

# Other names of columns, in lower case and without spaces or signs. Units are SI, and km2 for areas.
ALIASES = {
    "reach": ["reachid", "hydroid"],
    "feature_id": ["comid", "nhdplusid"],
    "stage": ["stagem", "waterlevel"],
    "discharge": ["dischargecms", "dischargem3s", "dischargem3s1", "flow", "flowm3s", "streamflow", "q", "qm3s"],
    "manning": ["manningn", "manningsn", "n", "roughness"],
    "top_width": ["topwidthm"],
    "class": ["landcover", "code", "value"],
    "section": ["sectionid", "crosssection"],
    "x": ["lon", "lng", "long", "longitude", "easting"],
    "y": ["lat", "latitude", "northing"],
    "elevation": ["z", "elevationm", "elevtn"],
    "id": ["gauge", "gaugeid", "gageid", "station", "stationid", "stationno", "siteid", "siteno", "grdcno"],
    "name": ["gaugename", "stationname", "sitename"],
    "area": ["areakm2", "uparea", "upareakm2", "drainagearea", "drainageareakm2", "catchmentarea", "catchmentareakm2"],
}
DELIMITERS, TITLE_LINES, ROWS_NAMED = ",;\t|", 50, 10
FORMULA = r"[=+\-@\t\r]"
GROUPED = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # either a thousand times more or less


@dataclass(frozen=True)
class Table:
    """The frame's index counts rows as a spreadsheet does, or is that of the user's DataFrame."""

    name: str
    frame: pd.DataFrame
    delimiter: str = ","

    def __contains__(self, column: str) -> bool:
        return column in self.frame

    def texts(self, column: str) -> Array:
        codes, values = pd.factorize(self.frame[column], use_na_sentinel=False)
        # The apostrophe is what keeps a spreadsheet from running such text as a formula.
        return np.array([re.sub(f"^'(?={FORMULA})", "", text) for text in as_texts(np.asarray(values))], str)[codes]

    def numbers(self, column: str, least: float | None = 0, is_optional: bool = False) -> Array:
        """They lie above `least`, or are 0. An optional column is NaN where it is blank or absent."""
        if column not in self:
            return np.full(len(self.frame), np.nan)
        cells = self.frame[column]
        is_blank = cells.isna().to_numpy()
        values = (cells if pd.api.types.is_numeric_dtype(cells) else self._parse(column)).to_numpy(
            float, na_value=np.nan
        )
        self.refuse(~np.isfinite(values) & ~(is_blank & is_optional), column, "is no number", "Give plain numbers")
        if least is not None:
            problem = "is negative" if least == 0 else "is not above 0"
            self.refuse(values < least, column, problem, "Correct or remove those rows")
        return values

    def refuse(self, is_bad: Array, column: str, problem: str, remedy: str) -> None:
        if count := int(is_bad.sum()):
            cells = self.frame[column][is_bad][:ROWS_NAMED].items()
            rows = ", ".join(f"{row} ({'blank' if pd.isna(cell) else cell})" for row, cell in cells)
            more = f" and {count - ROWS_NAMED} more" * (count > ROWS_NAMED)
            raise InputError(f"The {column} in {self.name} {problem} in row{'s' * (count > 1)} {rows}{more}. {remedy}.")

    def _parse(self, column: str) -> pd.Series:
        texts = self.frame[column].astype("string").str.replace("\N{MINUS SIGN}", "-")
        has_comma = texts.str.contains(",", regex=False).fillna(False)
        if has_comma.any():
            is_grouped = texts.str.fullmatch(GROUPED).fillna(False)
            is_decimal = self.delimiter == ";" or (has_comma & ~is_grouped).any()
            is_unclear = is_grouped & ~has_comma if is_decimal else has_comma
            self.refuse(is_unclear.to_numpy(bool), column, "is ambiguous", "Write numbers without a sign for thousands")
            texts = texts.str.replace(",", ".")
        try:
            return texts.astype("float64[pyarrow]")
        except (ValueError, TypeError):
            return pd.to_numeric(texts, errors="coerce")


def read_table(source: object, option: str, needed: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """A CSV or Parquet file, or a DataFrame. An entry like "a|b" in `needed` asks for either column."""
    wanted, delimiter = [column for entry in (*needed, *optional) for column in entry.split("|")], ","
    if isinstance(source, pd.DataFrame | pd.Series):
        name = f"the {option} table"
        frame = source.rename(needed[-1]).to_frame() if isinstance(source, pd.Series) else source
        frame = (
            frame.reset_index() if _match(frame.index.names, wanted).keys() - _match(frame, wanted).keys() else frame
        )
        frame = frame.iloc[:, list(_choose(name, frame.columns, needed, wanted, "").values())]
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"--{option} is a {type(source).__name__}. Give a CSV or Parquet file, or a DataFrame.")
    elif not (path := Path(name := str(source))).is_file():
        raise InputError(f"{name} does not exist, or is no file. Check the path.")
    else:
        try:
            frame, delimiter = _read_file(path, needed, wanted)
        except (pa.ArrowException, UnicodeError, csv.Error) as error:
            raise InputError(f"{name} cannot be read as a table ({error}). Save it as CSV or Parquet.") from None
    frame = frame.set_axis(list(_match(frame.columns, wanted)), axis=1).dropna(how="all")
    if frame.empty:
        raise InputError(f"{name} has no rows. Give at least one.")
    return Table(name, frame, delimiter)


def as_number(option: Any) -> float | None:
    """Of an option that takes a number or a table: None unless it is a number."""
    try:
        return None if isinstance(option, pd.Series) else float(option)
    except (TypeError, ValueError):
        return None


def as_cell(text: str) -> str:
    """Text for a CSV file, which no spreadsheet takes for a formula."""
    text = f"'{text}" if re.match(FORMULA, text) else text
    return '"{}"'.format(text.replace('"', '""')) if re.search(f'[{DELIMITERS}"\r\n]', text) else text


def _read_file(path: Path, needed: Sequence[str], wanted: list[str]) -> tuple[pd.DataFrame, str]:
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"PAR1":
        names = pyarrow.parquet.read_schema(path).names
        chosen = [names[index] for index in _choose(str(path), names, needed, wanted, "").values()]
        frame = pyarrow.parquet.read_table(path, columns=chosen).to_pandas(ignore_metadata=True)
        return frame.set_axis(frame.index + 1), ","
    if start.startswith((b"PK\x03", b"\xd0\xcf")):
        raise InputError(f"{path} is a workbook or an archive. Save the table as CSV.")
    with path.open("rb") as file:
        encoding = find_encoding(file)
    with path.open(encoding=encoding) as file:
        lines = [line.lstrip("\ufeff") for line in islice(file, TITLE_LINES)] or [""]
    headers = [
        (number, delimiter, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
        for number, line in enumerate(lines, 1)
        for delimiter in DELIMITERS
    ]
    line, delimiter, names = max(headers, key=lambda header: (len(_match(header[2], wanted)), len(header[2])))
    chosen_columns = _choose(str(path), names, needed, wanted, f" in row {line}")
    frame = _read_rows(path, encoding, line, delimiter, len(names), list(chosen_columns.values()))
    return frame.set_axis(list(chosen_columns), axis=1), delimiter


def _read_rows(path: Path, encoding: str, header: int, delimiter: str, width: int, columns: list[int]) -> pd.DataFrame:
    odd: dict[int, str] = {}

    def note(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number] = row.text
        return "skip"

    names = [str(index) for index in range(width)]
    frame = pyarrow.csv.read_csv(
        path,
        pyarrow.csv.ReadOptions(use_threads=False, skip_rows=header, column_names=names, encoding=encoding),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=note
        ),
        pyarrow.csv.ConvertOptions(
            include_columns=[names[index] for index in columns], column_types=dict.fromkeys(names, pa.string())
        ),
    ).to_pandas()
    for row, text in odd.items():
        if text.strip(f" {DELIMITERS}") and not text.startswith("#"):
            raise InputError(
                f"Row {row} of {path} ({text[:60]}) does not have the {width} cells of the header. Mend or remove it."
            )
    frame = frame.apply(lambda cells: cells.str.strip()).replace("", None)
    return frame.set_axis(np.setdiff1d(np.arange(len(frame) + len(odd)) + header + 1, list(odd))[: len(frame)])


def _match(names: Iterable[object], wanted: list[str]) -> dict[str, list[int]]:
    """The places of the names that stand for each wanted column."""
    meanings = {alias: column for column in wanted for alias in (column.replace("_", ""), *ALIASES.get(column, []))}
    found: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        if column := meanings.get(re.sub(r"[^a-z0-9]", "", str(name).lower().replace("³", "3"))):
            found.setdefault(column, []).append(index)
    return found


def _choose(name: str, names: Sequence[object], needed: Sequence[str], wanted: list[str], place: str) -> dict[str, int]:
    found, header = _match(names, wanted), ", ".join(map(str, names))[:300]
    if missing := [entry for entry in needed if not found.keys() & entry.split("|")]:
        lacks = " and no column ".join(entry.replace("|", " or ") for entry in missing)
        raise InputError(f"{name} has no column {lacks}. Its header{place} is: {header}. Add or rename the columns.")
    for column, places in found.items():
        if len(places) > 1:
            twins = " and ".join(str(names[index]) for index in places)
            raise InputError(f"The columns {twins} of {name} could each be the {column}. Rename or remove one.")
    return {column: places[0] for column, places in found.items()}
