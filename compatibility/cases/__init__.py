"""What both sides run. Cases use only the public functions and the command line, so they fit any tree."""

from pathlib import Path

from compatibility.cases import made, reference
from compatibility.cases.calls import Call, Stores

SURFACE = "surface"


def all_cases(inputs: Path, stores: Stores, data: Path | None) -> dict[str, Call]:
    """The cases by name. Nothing is read or run until one is called."""
    cases = {SURFACE: Call(dict)} | {f"made/{name}": case for name, case in made.cases(inputs, stores)}
    return cases | {f"reference/{name}": case for name, case in (reference.cases(data, stores) if data else ())}
