"""A store is built beside its destination, and takes that place only when it is whole."""

import hashlib
import shutil
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import dask
from filelock import FileLock, Timeout

from hydroscale._base.errors import InputError
from hydroscale._io.locations import forget_listings, is_url, reaching
from hydroscale._io.store import finish_store, is_store, is_unfinished
from hydroscale._io.store.uploading import claiming, upload

LOCK, MARKER, WHOLE = "lock", "hydroscale.txt", "whole"
NOTE = "Unfinished work of hydroscale. The same command resumes it. It is safe to delete when no run is active.\n"
SWEEPERS = 4  # threads that delete, since that waits on the disk
WORK = "hydroscale.work"  # in Dask's configuration: the folder for work that has no local output to lie beside


class AlreadyWritten(Exception):  # noqa: N818 (it is no error)
    """An interrupted run had made the whole store, which is now in its place."""


@dataclass(frozen=True)
class Staging:
    store: Path
    scratch: Path

    @classmethod
    def within(cls, work: Path) -> "Staging":
        (work / "scratch").mkdir(parents=True, exist_ok=True)
        return cls(work / "store", work / "scratch")

    @property
    def timings(self) -> Path:
        return self.scratch / "timings"


def check_destination(out: Path, overwrite: bool) -> None:
    with reaching(out):
        forget_listings(out)
        if not out.exists() or (out.is_dir() and not any(out.iterdir())):
            return
        if not is_store(out):
            raise InputError(
                f"{out} exists and is no hydroscale store, so it is never replaced. Choose another output."
            )
        if not overwrite and not (is_url(out) and is_unfinished(out)):
            raise InputError(f"{out} exists. Pass --overwrite to replace it, or choose another output.")


def partial_folder(out: Path) -> Path:
    if not is_url(out):
        return out.with_name(f"{out.name}.partial")
    return Path(dask.config.get(WORK, "."), f"{out.name}-{digest(str(out))[:8]}.partial").absolute()


def spare_folder() -> TemporaryDirectory[str]:
    work = dask.config.get(WORK, None)
    return TemporaryDirectory(prefix="hydroscale-", dir=work and Path(work).absolute())


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@contextmanager
def staged(out: Path, fingerprint: str, overwrite: bool) -> Iterator[Staging]:
    """The folders to work in. They hold what an interrupted run with the same fingerprint left."""
    out = out if is_url(out) else out.resolve()
    folder = partial_folder(out)
    work, previous = folder / fingerprint, folder / "previous"
    if not folder.exists():
        check_destination(out, overwrite)
    with locked(folder, out), claiming(out, folder) if is_url(out) else nullcontext():
        if (work / WHOLE).exists() and ((work / "store").exists() or is_store(out)):
            _place(work, out, overwrite)
            raise AlreadyWritten
        if previous.exists() and not out.exists():  # a run died between the two renames
            previous.rename(out)
        check_destination(out, overwrite)
        is_resumed = (work / "store").exists()
        _remove_folders(folder, but=work if is_resumed else None)
        staging = Staging.within(work)
        try:
            yield staging
        except InputError:
            if not is_resumed:  # else the fault may be one of today, such as a scheduler that is down
                shutil.rmtree(work)
            raise
        finish_store(staging.store, staging.timings)
        (work / WHOLE).touch()
        _place(work, out, overwrite)


@contextmanager
def temporary(beside: Path | None) -> Iterator[Staging]:
    """Folders that are never resumed. What a killed run leaves beside an output, the next one removes."""
    if beside is None:
        with spare_folder() as spare:
            yield Staging.within(Path(spare))
        return
    folder = partial_folder(beside.absolute())
    with locked(folder, beside):
        _remove_folders(folder)
        try:
            yield Staging.within(folder / uuid.uuid4().hex)
        finally:
            _remove_folders(folder)


@contextmanager
def locked(folder: Path, out: Path) -> Iterator[None]:
    """Hold the folder for one run, and remove it afterwards unless it holds work to resume."""
    lock = FileLock(folder / LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / MARKER).is_file():
            if any(path.name != LOCK for path in folder.iterdir()):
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


def _place(work: Path, out: Path, overwrite: bool) -> None:
    """Can be taken up again after any of its steps."""
    store = work / "store"
    with ThreadPoolExecutor(SWEEPERS) as pool:
        pool.map(partial(shutil.rmtree, ignore_errors=True), list(work.glob("scratch/*")))
    if store.exists():
        check_destination(out, overwrite)
        if is_url(out):
            upload(store, out)
            store.rename(work.with_name("uploaded"))
        else:
            if out.exists():
                shutil.rmtree(work.with_name("previous"), ignore_errors=True)
                out.rename(work.with_name("previous"))
            store.rename(out)
    _remove_folders(work.parent, but=work)
    shutil.rmtree(work)


def _remove_folders(folder: Path, but: Path | None = None) -> None:
    for path in folder.iterdir():
        if path.is_dir() and path != but:
            shutil.rmtree(path)
