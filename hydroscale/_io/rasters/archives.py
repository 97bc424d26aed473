"""Files in tar and zip archives, named as if the archive were a folder."""

import tarfile
import zipfile
import zlib
from functools import lru_cache
from pathlib import Path, PurePosixPath

from hydroscale._base import InputError
from hydroscale._io.locations import local_copy, stamp_of

SUFFIXES = (".tar", ".tar.gz", ".tgz", ".zip")


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES) and path.is_file()


def archive_of(path: Path) -> Path | None:
    return next(filter(is_archive, path.parents), None)


def members(archive: Path) -> list[Path]:
    """List the files in an archive, without hidden ones such as those that macOS adds."""
    names = map(PurePosixPath, _names(local_copy(archive), stamp_of(archive), str(archive)))
    return [archive.joinpath(*name.parts) for name in names if not name.name.startswith(".")]


def is_member(path: Path) -> bool:
    archive = archive_of(path)
    return archive is not None and path in members(archive)


def gdal_address(archive: Path, member: Path) -> str:
    system = "vsizip" if archive.suffix.lower() == ".zip" else "vsitar"
    return f"/{system}/{{{local_copy(archive)}}}/{'/'.join(member.parts[len(archive.parts) :])}"


@lru_cache(maxsize=1024)
def _names(path: Path, stamp: object, name: str) -> list[str]:
    try:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as zipped:
                return sorted(entry.filename.lstrip("/") for entry in zipped.infolist() if not entry.is_dir())
        with tarfile.open(path) as tar:
            names = sorted(entry.name.lstrip("/") for entry in tar if entry.isfile())
            # `tarfile` takes a download that broke off between two files for a whole one.
            assert tar.fileobj is not None
            tar.fileobj.seek(tar.offset)
            if tar.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise EOFError("it lacks its end")
            return names
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"{name} is cut off, damaged or no archive ({error}). Download it again.") from None
