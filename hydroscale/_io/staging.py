"""A store is built beside its destination, and takes that place only when it is whole."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from hydroscale._errors import InputError
from hydroscale._io.store import finish_store, is_store

LOCK, MARKER = "lock", "hydroscale.txt"
NOTE = "Unfinished work of hydroscale. The same command resumes it. It is safe to delete when no run is active.\n"


@dataclass(frozen=True)
class Staging:
    store: Path
    scratch: Path


def check_destination(out: Path, overwrite: bool) -> None:
    if not out.exists() or (out.is_dir() and not any(out.iterdir())):
        return
    if not is_store(out):
        raise InputError(f"{out} exists and is no hydroscale store, so it is never replaced. Choose another output.")
    if not overwrite:
        raise InputError(f"{out} exists. Pass --overwrite to replace it, or choose another output.")


@contextmanager
def staged(out: Path, fingerprint: str, overwrite: bool) -> Iterator[Staging]:
    """The folders to work in. They hold what an interrupted run with the same fingerprint left."""
    out = out.resolve()
    folder = out.with_name(f"{out.name}.partial")
    work, previous = folder / fingerprint, folder / "previous"
    with _locked(folder, out):
        if previous.exists() and not out.exists():  # a run died between the two renames below
            previous.rename(out)
        check_destination(out, overwrite)
        for stale in folder.iterdir():
            if stale.is_dir() and stale != work:
                shutil.rmtree(stale)
        staging = Staging(work / "store", work / "scratch")
        if not staging.store.exists():
            shutil.rmtree(work, ignore_errors=True)
        staging.scratch.mkdir(parents=True, exist_ok=True)
        try:
            yield staging
        except InputError:
            shutil.rmtree(work)  # nothing to resume: the input has to change
            raise
        finish_store(staging.store)
        check_destination(out, overwrite)
        if out.exists():
            out.rename(previous)
        staging.store.rename(out)
        shutil.rmtree(work)
        shutil.rmtree(previous, ignore_errors=True)


@contextmanager
def _locked(folder: Path, out: Path) -> Iterator[None]:
    """Hold the folder for one run, and remove it afterwards unless it holds work to resume."""
    lock = FileLock(folder / LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()) and not (folder / MARKER).is_file():
            raise InputError(
                f"{folder} is needed for unfinished work, but holds other files. Move it, or choose another output."
            )
        (folder / MARKER).write_text(NOTE)
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"Another run is writing {out}. Wait for it to end, or choose another output.") from None
    except OSError as error:
        raise InputError(
            f"{out} cannot be written ({error}). Choose an output in a folder that you can write to."
        ) from None
    try:
        yield
    finally:
        is_spent = not any(path.is_dir() for path in folder.iterdir())
        lock.release()
        if is_spent:
            shutil.rmtree(folder, ignore_errors=True)
