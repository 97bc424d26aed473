"""Say how the records of the two sides differ, in a line for each file, value or argument."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numcodecs
import numpy as np

from compatibility.additions import released_text

TIMINGS_FILE = ".timings.json"
TIMINGS_ON_PAGE = re.compile(rb'<h4>Timings:[^<]*</h4>\s*<dl class="timings">.*?</dl>', re.DOTALL)
CONTEXT = 60  # characters shown on each side of the first difference


def of_files(old: Path, new: Path) -> Iterator[str]:
    """Compare two folders byte for byte, but for the times of the stages, chunks of sea and later additions."""
    olds, news = _files(old), _files(new)
    yield from _of_names(olds, {name: path for name, path in news.items() if name in olds or not _is_sea(path)})
    for name in sorted(olds.keys() & news.keys()):
        before, after = _content(olds[name]), _content(news[name])
        if before != after:
            yield f"{name}: {_of_bytes(before, after)}"


def of_values(old: Mapping[str, str | np.ndarray], new: Mapping[str, str | np.ndarray]) -> Iterator[str]:
    """Compare what `values.flatten` made, to the bit: NaN equals NaN, and 0.0 does not equal -0.0."""
    yield from _of_names(old, new)
    for name in (name for name in old if name in new):
        before, after = old[name], new[name]
        if isinstance(before, str) or isinstance(after, str):
            if type(before) is not type(after) or before != after:
                yield f"{name}: {_of_texts(str(before), str(after))}"
        elif (before.dtype, before.shape) != (after.dtype, after.shape):
            yield f"{name}: was {before.dtype} {before.shape}, is {after.dtype} {after.shape}"
        elif before.tobytes() != after.tobytes():
            yield f"{name}: {_of_arrays(before, after)}"


def of_surfaces(old: Mapping[str, Mapping[str, str]], new: Mapping[str, Mapping[str, str]]) -> Iterator[str]:
    """Find what would break a caller of the release. Anything may be added, unless old calls would have to give it."""
    for name, traits in old.items():
        if name not in new:
            yield f"{name}: is missing"
            continue
        for trait, before in traits.items():
            if (after := new[name].get(trait)) != before:
                yield f"{name}: `{trait}` was {before}, is {after}"
    for name, traits in new.items():
        if name not in old and name.partition(": ")[0] in old and traits.get("required") == "True":
            yield f"{name}: is new and required"


def _of_names(old: Mapping[str, object], new: Mapping[str, object]) -> Iterator[str]:
    yield from (f"{name}: is missing" for name in old if name not in new)
    yield from (f"{name}: is new" for name in new if name not in old)


def _is_sea(path: Path) -> bool:
    """Whether a file is a chunk of zeros in an array without a fill value. The release left those out."""
    if not re.fullmatch(r"\d+\.\d+", path.name) or not (described := path.with_name(".zarray")).is_file():
        return False
    array = json.loads(described.read_bytes())
    return array["fill_value"] is None and not any(numcodecs.get_codec(array["compressor"]).decode(path.read_bytes()))


def _files(folder: Path) -> dict[str, Path]:
    paths = sorted(path for path in folder.rglob("*") if path.is_file() and path.name != TIMINGS_FILE)
    return {path.relative_to(folder).as_posix(): path for path in paths}


def _content(path: Path) -> bytes:
    if path.suffix not in (".html", ".csv", ".json"):
        return path.read_bytes()
    text = TIMINGS_ON_PAGE.sub(b"", path.read_bytes()).decode("latin-1")  # which keeps every byte
    return released_text(text).encode("latin-1")


def _of_bytes(before: bytes, after: bytes) -> str:
    try:
        return _of_texts(before.decode(), after.decode())
    except UnicodeDecodeError:
        first = _first_difference(before, after)
        return f"differs from byte {first} on, and had {len(before)} bytes, has {len(after)}"


def _of_texts(before: str, after: str) -> str:
    first = _first_difference(before, after)
    shown = slice(max(0, first - CONTEXT), first + CONTEXT)
    return f"was {before[shown]!r}, is {after[shown]!r}"


def _first_difference(before: Sequence[object], after: Sequence[object]) -> int:
    places = (place for place, (old, new) in enumerate(zip(before, after, strict=False)) if old != new)
    return next(places, min(len(before), len(after)))


def _of_arrays(before: np.ndarray, after: np.ndarray) -> str:
    old, new = (np.frombuffer(array.tobytes(), np.uint8).reshape(array.size, -1) for array in (before, after))
    places = np.flatnonzero((old != new).any(axis=1))
    first = tuple(map(int, np.unravel_index(places[0], before.shape)))
    return f"{places.size} of {before.size} values differ. At {first} it was {before[first]}, is {after[first]}"
