"""The rows of one file, sheet or DataFrame: their texts, and their numbers in the units in use."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hydroscale._base import Array, InputError, warn
from hydroscale._io.units import UnitError
from .columns import ANY_UNIT, GEOMETRY, PACKED, Column, Wanted, unit_column
from .ids import as_texts
from .listing import Listing
from .measures import BARE, UNITS, factor_to, measures, names_unit, plain
from .numerals import parse_angles, parse_numbers, unpack_angles

ROWS_NAMED = 10
FORMULA = r"[=+\-@\t\r]"
TEXTS = {"id", "name", "lake_name", "section", "feature_id", GEOMETRY, ANY_UNIT, *map(unit_column, UNITS)}
ANGLES = {"lon": "EW", "lat": "NS"}  # with their hemispheres
SUMS = {"total", "totals", "grandtotal", "sum", "summe", "totaal"}
BLANKS = ["na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "?", "\N{EN DASH}", "\N{EM DASH}"]
MISSING = -999, -9999, -99999  # as agencies mark it
OTHER_UNITS = {"", "sm13", "deg", "degrees", "degreeseast", "degreesnorth", "dege", "degn", "dd"}
WEST_OR_SOUTH = re.compile("(deg(rees?)?)?(w|west|s|south)")
COLUMN_WIDTH = re.compile(r"\d+[sdn]", re.IGNORECASE)  # the second row of the USGS's tables
WITH_UNIT = r"^([^a-zA-Z]*\d(?:[eE][+-]?\d+)?)\s*([a-zA-Z].*)$"


@dataclass(frozen=True)
class Sheet:
    """The frame's index counts rows as a spreadsheet does, or is that of the user's DataFrame."""

    name: str
    frame: pd.DataFrame
    columns: Mapping[str, Column]
    delimiter: str
    crs: Any  # of its geometries
    others: pd.DataFrame  # the columns that were not asked for, if they were kept

    @classmethod
    def read(cls, name: str, listing: Listing, wanted: Wanted, keeps_others: bool) -> "Sheet":
        columns = wanted.choose(name, listing.header, listing.where)
        own = [column.place for column in columns.values()]
        rest = [place for place in range(len(listing.header)) if keeps_others and place not in own]
        cells = pd.DataFrame(listing.read(own + rest)).set_axis([*columns, *rest], axis=1)
        if not (wanted.takes_polygons and listing.crs):  # there a feature without a shape is no blank line
            cells = cells.dropna(how="all", subset=list(columns))
        if len(cells) and listing.crs is None and _holds_units(first := cells[list(columns)].iloc[0].dropna()):
            stated = {column: str(unit) for column, unit in first.items() if plain(unit)}
            stated = {column: unit for column, unit in stated.items() if not COLUMN_WIDTH.fullmatch(unit)}
            columns |= {column: Column(columns[column].place, unit) for column, unit in stated.items()}
            cells = cells.iloc[1:]
        if len(cells) > 1 and (label := _label_of_sums(cells[list(columns)].iloc[-1])):
            warn(f"Leaving out row {cells.index[-1]} of {name} ({label}).")
            cells = cells.iloc[:-1]
        others = cells[rest].set_axis([str(listing.header[place]) for place in rest], axis=1)
        return cls(name, cells[list(columns)], columns, listing.delimiter, listing.crs, others)

    def __contains__(self, column: str) -> bool:
        return column in self.frame

    def texts(self, column: str) -> Array:
        if column not in self:
            return np.full(len(self.frame), "")
        codes, values = pd.factorize(self.frame[column], use_na_sentinel=False)
        # The apostrophe is what keeps a spreadsheet from running such text as a formula.
        texts = as_texts(np.asarray(values))
        is_guarded = np.strings.startswith(texts, "'")
        texts[is_guarded] = [re.sub(f"^'(?={FORMULA})", "", text) for text in texts[is_guarded]]
        return texts[codes]

    def numbers(
        self, column: str, least: float | None, is_optional: bool, missing: Collection[float], is_quiet: bool = False
    ) -> Array:
        if column not in self:
            return np.full(len(self.frame), np.nan)
        cells = self.frame[column]
        values, own_units = self._parse(column)
        is_blank = np.isnan(values)
        is_blank[is_blank] = cells[is_blank].astype("string").str.lower().fillna("na").isin(BLANKS)
        self.refuse(~np.isfinite(values) & ~(is_blank & is_optional), column, "is no number", "Give plain numbers")
        is_missing = np.isin(values, list(missing))
        self.refuse(is_missing & (not is_optional), column, "is marked as missing", "Fill in or remove those rows")
        values = np.where(is_missing, np.nan, values)
        if column in UNITS:
            values = values * self._factors(column, ~np.isnan(values), own_units, is_quiet)
        elif column in ANGLES and self.columns[column].unit == PACKED:
            values = unpack_angles(values, is_west_positive=column == "lon")
        elif column in ANGLES and WEST_OR_SOUTH.fullmatch(plain(self.columns[column].unit)):
            values = -abs(values)
        if least is not None:
            problem = "is negative" if least == 0 else "is not above 0"
            self.refuse(values < least, column, problem, "Correct or remove those rows")
        return values

    def refuse(self, is_bad: Array, column: str, problem: str, remedy: str) -> None:
        if is_bad.any():
            raise InputError(f"The {column} in {self.name} {problem} in {self.name_rows(is_bad, column)}. {remedy}.")

    def name_rows(self, is_named: Array, column: str) -> str:
        count, cells = int(is_named.sum()), self.frame.get(column, pd.Series(None, self.frame.index, object))
        shown = (f"{row} ({'blank' if pd.isna(cell) else cell})" for row, cell in cells[is_named][:ROWS_NAMED].items())
        return f"row{'s' * (count > 1)} {', '.join(shown)}" + f" and {count - ROWS_NAMED} more" * (count > ROWS_NAMED)

    def _parse(self, column: str) -> tuple[Array, pd.Series | None]:
        """Parse a column, with NaN for what is no number. Also returns any units that follow the numbers."""
        cells, units = self.frame[column], None
        if pd.api.types.is_numeric_dtype(cells):
            return cells.to_numpy(float, na_value=np.nan), None
        texts = _texts_among(cells)
        values = self._parse_texts(column, texts)
        if (is_left := np.isnan(values) & texts.notna().to_numpy()).any() and column in UNITS:
            number, units = (part for _, part in texts.str.extract(WITH_UNIT).items())
            units = units.where(is_left & units.isin([own for own in units.dropna().unique() if names_unit(own)]))
            values = self._parse_texts(column, texts.mask(units.notna(), number))
        elif is_left.any() and column in ANGLES:
            values = np.where(is_left, parse_angles(texts, ANGLES[column]), values)
        is_typed = (cells.notna() & texts.isna()).to_numpy()
        values[is_typed] = cells[is_typed].astype(float)
        return values, units

    def _parse_texts(self, column: str, texts: pd.Series) -> Array:
        others = (cells for name, cells in self.frame.items() if name != column and name not in TEXTS)
        numbers, is_unclear = parse_numbers(texts, others, self.delimiter)
        remedy = "Write numbers without a sign for thousands, and decimals with a last 0, like 1200 or 1.2000"
        self.refuse(is_unclear, column, "is ambiguous", remedy)
        return numbers.to_numpy(float, na_value=np.nan, copy=True)

    def _factors(self, column: str, has_value: Array, own_units: pd.Series | None, is_quiet: bool) -> Array | float:
        """Find the factor to the unit in use, from all the places where a table can state one. They must agree."""
        heading, statements = self.columns[column], self._stated_by_row(column, own_units)
        usual = self._factor(column, heading.unit)
        factors = np.full(has_value.shape, usual if heading.unit and not heading.is_implied else np.nan)
        used = {heading.unit: usual} if not (heading.is_implied and statements) else {}
        for units in statements:
            known = {unit: self._factor(column, unit) for unit in units[has_value].dropna().unique()}
            own = units.map(known).to_numpy(float, na_value=np.nan)
            self.refuse(abs(own / factors - 1) > 1e-4, column, "has two units", "Correct the header or those rows")
            factors, used = np.where(np.isnan(own), factors, own), used | known
        if (is_unstated := has_value & np.isnan(factors)).any():
            if any(factor != usual for factor in used.values()):
                self.refuse(is_unstated, column, "has no unit", "Give one, as the other rows do")
            used[heading.unit] = usual
        if not is_quiet and (converted := [unit for unit, factor in used.items() if factor != 1]):
            warn(f"The {column} in {self.name} is in {' and '.join(converted)}. Converting it to {UNITS[column]}.")
        return np.where(np.isnan(factors), usual, factors)

    def _stated_by_row(self, column: str, own_units: pd.Series | None) -> list[pd.Series]:
        found = [] if own_units is None else [own_units]
        if unit_column(column) in self:
            return [*found, _without_blanks(self.frame[unit_column(column)])]
        if ANY_UNIT not in self:
            return found
        # One column of units may serve several of numbers. In a list of gauges it is that of their records.
        units, rivals = _without_blanks(self.frame[ANY_UNIT]), [UNITS[name] for name in self.columns if name in UNITS]
        foreign = [
            stated
            for stated in units.dropna().unique()
            if not measures(UNITS[column], stated)
            and (names_unit(stated) if column == "area" else any(measures(unit, stated) for unit in rivals))
        ]
        if foreign and column != "area" and not self.columns[column].unit and not found:
            self._warn_of_unstated(column, foreign, rivals)
        return [*found, units.mask(units.isin(foreign))]

    def _warn_of_unstated(self, column: str, foreign: list[str], rivals: list[str]) -> None:
        """Warn if another column is in a unit that needs converting, since this one then likely does too."""
        if any(measures(unit, foreign[0]) and factor_to(unit, foreign[0]) != 1 for unit in rivals):
            warn(
                f"{self.name} has the unit {foreign[0]}, and states none for the {column}. Taking {UNITS[column]}. "
                f"Name another in its header, like `{column} (unit)`."
            )

    def _factor(self, column: str, stated: str) -> float:
        try:
            return factor_to(UNITS[column], stated)
        except UnitError:
            raise InputError(
                f"The {column} in {self.name} is in '{stated}', which is no known unit of it. "
                f"Give it in {UNITS[column]}."
            ) from None


def _texts_among(cells: pd.Series) -> pd.Series:
    """Blank the cells that hold a number as such, as in a workbook: no doubt about decimal signs applies to those."""
    if cells.dtype == object:
        cells = cells.mask([isinstance(cell, Real) and not isinstance(cell, bool) for cell in cells])
    return cells.astype("string")


def _without_blanks(cells: pd.Series) -> pd.Series:
    texts = cells.astype("string").str.strip()
    return texts.mask(texts.str.lower().isin(["", *BLANKS]))


def _label_of_sums(row: pd.Series) -> str | None:
    return next((cell for cell in row if isinstance(cell, str) and plain(cell) in SUMS), None)


def _holds_units(row: pd.Series) -> bool:
    """Whether a row states units: it has no number where numbers belong, and something there that looks like a unit."""
    if GEOMETRY in row and plain(row[GEOMETRY]):
        return False
    if all(plain(cell) in BARE.keys() | OTHER_UNITS for cell in row):
        return True
    cells = [str(cell) for column, cell in row.items() if column not in TEXTS and str(cell).lower() not in BLANKS]
    if cells and all(map(COLUMN_WIDTH.fullmatch, cells)):
        return True
    return not any(re.match(r"\W?[.,]?\d", cell) for cell in cells) and any(
        plain(cell) in OTHER_UNITS or re.search(r"[/\[(]", cell) or names_unit(cell) for cell in cells
    )
