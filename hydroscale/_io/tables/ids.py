"""Users' ids, which may be numbers in one file and text in another."""

import re
import unicodedata

import numpy as np

from hydroscale._base import Array

NO_ID = -1
PLAIN_NUMBER = re.compile(r"(0|-?[1-9]\d{0,17})?")


def as_texts(values: Array) -> Array:
    """Turn ids into text, which is empty for no value. A whole number that was saved as a float loses its decimals."""
    return np.array([_as_text(value) for value in values.tolist()], str)


def as_keys(texts: Array) -> Array:
    """Spell accents in one way, so that texts which look the same are equal."""
    if np.ascontiguousarray(texts).view(np.uint32).max(initial=0) < 128:  # a rating table has millions of plain ones
        return texts
    return np.array([unicodedata.normalize("NFC", text) for text in texts.tolist()], str)


def as_ids(texts: Array) -> Array:
    """Turn texts into whole numbers, with NO_ID for none, unless that would lose something such as a leading zero."""
    if all(PLAIN_NUMBER.fullmatch(text) for text in texts.tolist()):
        return np.array([int(text or NO_ID) for text in texts.tolist()], np.int64)
    return texts


def _as_text(value: object) -> str:
    text = "" if value is None else str(value).strip()
    return "" if text in ("nan", "<NA>") else re.sub(r"^(-?\d+)\.0+$", r"\1", text) if ".0" in text else text
