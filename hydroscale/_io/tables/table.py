"""Read a table as people save it, from one file or several, and name its rows in messages."""

import csv
import json
import lzma
import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hydroscale._base import Array, InputError, Location, warn
from .columns import Wanted
from .datasets import (
    TABLE_SUFFIXES,
    VECTOR_SUFFIXES,
    files_with,
    find_datasets,
    format_of,
    is_gdal_error,
    local_dataset,
)
from .delimited import DELIMITERS
from .formats import list_frame, list_tables
from .listing import Listing
from .sheet import FORMULA, MISSING, Sheet
from .sorts import RASTER_SUFFIXES, is_raster, raster_error

SUFFIXES = (*TABLE_SUFFIXES, *VECTOR_SUFFIXES, ".dbf")
FAULTS = pa.ArrowException, UnicodeError, csv.Error, json.JSONDecodeError, EOFError, lzma.LZMAError, OSError


@dataclass(frozen=True)
class Table:
    """A user's table: the rows of its sheets, one after another."""

    name: str
    sheets: Sequence[Sheet]

    def __contains__(self, column: str) -> bool:
        return any(column in sheet for sheet in self.sheets)

    def texts(self, column: str) -> Array:
        return np.concatenate([sheet.texts(column) for sheet in self.sheets])

    def numbers(
        self,
        column: str,
        least: float | None = 0,
        is_optional: bool = False,
        missing: Collection[float] = MISSING,
        is_quiet: bool = False,
    ) -> Array:
        """Read a column of numbers in its unit, and refuse any below `least`.

        An optional one is NaN where it is blank, absent or one of the values for `missing`.
        """
        return np.concatenate([sheet.numbers(column, least, is_optional, missing, is_quiet) for sheet in self.sheets])

    def refuse(self, is_bad: Array, column: str, problem: str, remedy: str) -> None:
        ends = np.cumsum([len(sheet.frame) for sheet in self.sheets])
        for sheet, is_own in zip(self.sheets, np.split(is_bad, ends[:-1]), strict=True):
            sheet.refuse(is_own, column, problem, remedy)


class _LackingError(InputError):
    """A file lacks the needed columns, and so may not be one of those that were meant."""


def read_table(
    source: object, option: str, needed: Sequence[str], optional: Sequence[str] = (), keeps_others: bool = False
) -> Table:
    """Read columns of files or of a DataFrame. An entry like "a|b" in `needed` asks for either."""
    return read_wanted(source, option, Wanted(needed, optional), keeps_others)


def read_wanted(source: object, option: str, wanted: Wanted, keeps_others: bool) -> Table:
    name = f"the {option} table"
    if isinstance(source, pd.DataFrame | pd.Series):
        sheets = [Sheet.read(name, list_frame(source, wanted), wanted, keeps_others)]
    elif isinstance(source, str | os.PathLike):
        name, sheets = str(source), _read_files(source, option, wanted, keeps_others)
    elif hasattr(source, "dims"):
        raise raster_error(f"The {type(source).__name__}", option, wanted.sort)
    else:
        raise InputError(f"--{option} is a {type(source).__name__}. Give a file such as CSV, or a DataFrame.")
    if not (sheets := [sheet for sheet in sheets if len(sheet.frame)]):
        raise InputError(f"{name} has no rows. Give at least one.")
    return Table(name, sheets)


def as_number(option: Any) -> float | None:
    """Return the number that an option holds, or None if it holds something else, such as a table."""
    try:
        return None if isinstance(option, pd.Series) else float(option)
    except (TypeError, ValueError):
        return None


def as_cell(text: str) -> str:
    """Quote text for a CSV file, in such a way that no spreadsheet takes it for a formula."""
    text = f"'{text}" if re.match(FORMULA, text) else text
    return '"{}"'.format(text.replace('"', '""')) if re.search(f'[{DELIMITERS}"\r\n]', text) else text


def _read_files(source: Location, option: str, wanted: Wanted, keeps_others: bool) -> list[Sheet]:
    """Read the files that have the needed columns. Of several formats take one, since they likely hold the same."""
    files, part = find_datasets(source, SUFFIXES, option, wanted.sort)
    sheets, lacking, unread = dict[str, Sheet](), list[InputError](), list[str]()
    for file in files:
        if sheets and format_of(file) != format_of(next(iter(sheets))):
            unread.append(file)
            continue
        try:
            sheets[file] = _read_file(file, part, option, wanted, keeps_others)
        except _LackingError as error:
            lacking.append(error)
            unread.append(file)
    if not sheets:
        if files_with(source, RASTER_SUFFIXES):
            raise raster_error(source, option, wanted.sort)
        more = f" Nor do the {len(files) - 1} other files of {source} have them." * (len(files) > 1)
        raise InputError(f"{lacking[0]}{more}")
    if unread := [Path(file).name for file in unread if not _is_aside(file, sheets)]:
        read = ", ".join(Path(file).name for file in sheets)[:200]
        warn(f"Reading {read} of {source}, and not {', '.join(unread)[:200]}. Name a file or a pattern to choose.")
    return list(sheets.values())


def _is_aside(file: str, read: Collection[str]) -> bool:
    """Whether a file is a note on those that were read, or the same in another format."""
    stem = Path(file).stem
    return bool(re.search("read_?me|licen[cs]e", stem, re.IGNORECASE)) or stem in (Path(own).stem for own in read)


def _read_file(file: str, part: str | None, option: str, wanted: Wanted, keeps_others: bool) -> Sheet:
    path = local_dataset(file)
    if format_of(file) not in SUFFIXES and is_raster(path):
        raise raster_error(file, option, wanted.sort)
    try:
        listings = list_tables(file, path, wanted)
        listing = _choose_part(file, listings, part, wanted)
        return Sheet.read(f"{file}:{listing.part}" if len(listings) > 1 else file, listing, wanted, keeps_others)
    except Exception as error:
        if not isinstance(error, FAULTS) and not is_gdal_error(error):
            raise
        if is_raster(path):
            raise raster_error(file, option, wanted.sort) from None
        raise InputError(f"{file} cannot be read as a table ({error}). Save it as CSV or Parquet.") from None


def _choose_part(file: str, listings: list[Listing], part: str | None, wanted: Wanted) -> Listing:
    """Choose the sheet or layer that is named, or else the one that has most of the wanted columns."""
    names = ", ".join(listing.part for listing in listings)
    if part is not None and not (listings := [listing for listing in listings if listing.part == part]):
        remedy = f"Choose one of {names}." if names else "Name the file alone."
        raise InputError(f"{file} has no sheet or layer '{part}'. {remedy}")
    scores = [_score(listing, wanted) for listing in listings]
    best = [listing for listing, score in zip(listings, scores, strict=True) if score == max(scores)]
    if not best:
        raise _LackingError(f"{file} holds no table. Give another file.")
    if not wanted.is_met(max(scores)):
        raise _LackingError(wanted.describe_lack(file, best[0].header, best[0].where))
    if len(best) > 1:
        parts = ", ".join(listing.part for listing in best)
        raise InputError(f"{file} has such a table in each of {parts}. Choose one, as in {file}:{best[0].part}.")
    return best[0]


def _score(listing: Listing, wanted: Wanted) -> tuple[int, bool, int]:
    needed, known = wanted.score(listing.header)
    return needed, not listing.is_unlikely, known
