"""Put files in a folder when all are whole, and leave its other files alone."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hydroscale._base.errors import InputError
from hydroscale._io.store import is_store


@contextmanager
def opening_folder(out: Path) -> Iterator[None]:
    if is_store(out):
        raise InputError(f"{out} is a store. Choose another folder for the files.")
    is_new = not out.exists()
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out} cannot be made a folder ({error}). Choose another output.") from None
    try:
        yield
    except BaseException:
        if is_new:
            with suppress(OSError):
                out.rmdir()
        raise


def check_names(out: Path, names: Iterable[str], overwrite: bool) -> None:
    for path in (out / name for name in names if name):
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a file is to go. Move it, or choose another output.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Pass --overwrite to replace it, or choose another output.")


def move_files(drafts: Path, out: Path, overwrite: bool) -> list[str]:
    names = sorted(path.name for path in drafts.iterdir())
    check_names(out, names, overwrite)
    for name in names:
        (drafts / name).replace(out / name)
    return names
