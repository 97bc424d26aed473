"""How a store was made, from its root attributes, cut to an allowance of bytes."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from markupsafe import escape

from . import budget
from .subjects import Subject

MARKUP_PER_ROW = 120  # bytes
Value = TypeVar("Value", str, float)


class Provenance(NamedTuple):
    subject: Subject
    settings: list[tuple[str, str]]
    timings: list[tuple[str, float]]  # seconds by stage
    seconds: float  # of all stages
    omitted: int  # rows


def describe_run(subject: Subject, allowance: int) -> Provenance:
    attributes = {name: _parsed(subject.attributes.get(name)) for name in ("inputs", "settings", "sources", "timings")}
    timings, sources = attributes["timings"], attributes["sources"]
    are_seconds = isinstance(timings, Mapping) and all(map(_is_duration, timings.values()))
    reading = sources.get("reading") if isinstance(sources, Mapping) else None
    axes = subject.grids[0].axes
    rows = [
        *_rows({"store": subject.name, "written by": subject.attributes["source"], "CRS": axes.crs.name}, ""),
        *_rows(attributes["inputs"], "inputs"),
        *_rows(attributes["settings"], "settings"),
        *_rows(reading, "reading"),
        *_rows({"timings": None if are_seconds else timings}, ""),
    ]
    stages = [(_name(stage), float(seconds)) for stage, seconds in timings.items()] if are_seconds else []
    kept_rows, kept_stages = _fitting(rows, allowance * 2 // 3), _fitting(stages, allowance // 3)
    omitted = len(rows) + len(stages) - len(kept_rows) - len(kept_stages)
    return Provenance(subject, kept_rows, kept_stages, sum(seconds for _, seconds in stages), omitted)


def _parsed(attribute: object) -> Any:
    """Parse an attribute that is JSON text, and return any other as it is."""
    try:
        return json.loads(attribute) if isinstance(attribute, str) else attribute
    except ValueError:
        return attribute


def _is_duration(value: object) -> bool:
    return isinstance(value, int | float) and 0 <= value < math.inf


def _rows(facts: object, topic: str) -> Iterator[tuple[str, str]]:
    for name, value in (facts if isinstance(facts, Mapping) else {topic: facts}).items():
        if value is not None:
            yield _name(name), budget.shorten(_text(value), budget.LONGEST_VALUE)


def _name(name: object) -> str:
    return budget.shorten(name, budget.LONGEST_NAME)


def _text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _fitting(rows: list[tuple[str, Value]], allowance: int) -> list[tuple[str, Value]]:
    for count, (name, value) in enumerate(rows):
        allowance -= MARKUP_PER_ROW + len(escape(f"{name}{value}").encode(errors="replace"))
        if allowance < 0:
            return rows[:count]
    return rows
