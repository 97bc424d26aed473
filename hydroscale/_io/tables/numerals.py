"""Read numbers as they are written in different countries."""

from collections.abc import Iterable
from contextlib import suppress

import pandas as pd

from hydroscale._base import Array

POINT, COMMA = ".", ","
OTHER = {POINT: COMMA, COMMA: POINT}
SPACES = "[ '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}]"
LEAD = r"[+-]?[1-9]\d{0,2}"
SAMPLE = 1000  # cells, which nearly always show that a column is plain


def parse_numbers(cells: pd.Series, others: Iterable[pd.Series], delimiter: str) -> tuple[pd.Series, Array]:
    """Parse a column's numbers, with NaN for other text, and mark those that could be a thousand times more or less.

    `others` are the other columns of numbers, which may show the table's decimal sign.
    """
    texts = cells.astype("string")
    if POINT in _decimal_signs(texts[:SAMPLE]) or not texts.str.contains(POINT, regex=False).any():
        with suppress(ValueError, TypeError):
            return texts.astype("float64[pyarrow]"), pd.Series(False, texts.index).to_numpy()
    texts = texts.str.replace("[\N{MINUS SIGN}\N{EN DASH}]", "-", regex=True)
    is_spaced = _matches(texts, rf"{LEAD}({SPACES}\d{{3}})+([.,]\d*)?")
    texts = texts.mask(is_spaced, texts.str.replace(SPACES, "", regex=True))
    own, is_unclear = _decimal_signs(texts), pd.Series(False, texts.index)
    signs = own or {sign for other in others for sign in _decimal_signs(other.astype("string"))}
    is_ever_ungrouped = _matches(texts[~is_spaced], r"[+-]?\d{4,}([.,]\d*)?").any()
    usual = COMMA if delimiter == ";" else POINT  # spreadsheets write semicolons where the comma is taken
    for sign in (POINT, COMMA):
        is_ambiguous, is_grouped = _matches(texts, _ambiguous(sign)), _matches(texts, _grouped(sign))
        if signs == {sign} or (not signs and sign == usual):
            is_grouped &= ~is_ambiguous
        elif signs != {OTHER[sign]} or is_ever_ungrouped or (sign == POINT and not own):
            is_unclear |= is_ambiguous
        texts = texts.mask(is_grouped, texts.str.replace(sign, "", regex=False))
    return pd.to_numeric(texts.str.replace(COMMA, POINT, regex=False), errors="coerce"), is_unclear.to_numpy()


def _decimal_signs(texts: pd.Series) -> set[str]:
    """Find the decimal signs that some entry shows beyond doubt, by its decimals or by its sign for thousands."""
    signs = set()
    for sign, other in OTHER.items():
        has_decimals = _matches(texts, rf"[+-]?\d*[{sign}]\d+([eE][+-]?\d+)?") & ~_matches(texts, _ambiguous(sign))
        if (has_decimals | (_matches(texts, _grouped(other)) & ~_matches(texts, _ambiguous(other)))).any():
            signs.add(sign)
    return signs


def _ambiguous(sign: str) -> str:
    return rf"{LEAD}[{sign}]\d{{3}}"


def _grouped(sign: str) -> str:
    return rf"{LEAD}([{sign}]\d{{3}})+([{OTHER[sign]}]\d*)?"


def _matches(texts: pd.Series, pattern: str) -> pd.Series:
    return texts.str.fullmatch(pattern).fillna(False).astype(bool)
