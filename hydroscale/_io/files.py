"""Write a file whole or not at all, since a task may be cut short or run twice."""

import uuid
from pathlib import Path

from hydroscale._errors import InputError
from hydroscale._types import Location


def write_whole(path: Path, data: bytes | memoryview) -> None:
    draft = path.with_name(f"{uuid.uuid4().hex}.draft")
    draft.write_bytes(data)
    draft.replace(path)


def check_output(out: Location | None, suffixes: tuple[str, ...], overwrite: bool) -> None:
    if out is None:
        return
    path = Path(out)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path} must end in {' or '.join(suffixes)}. Choose another name.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Choose another output.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Pass --overwrite to replace it, or choose another output.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error}). Choose a folder that you can write to.") from None
