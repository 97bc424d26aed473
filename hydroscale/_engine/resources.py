"""How to run. None of it changes a result."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any, NamedTuple

from dask.system import CPU_COUNT
from dask.utils import format_bytes, parse_bytes
from distributed.system import MEMORY_LIMIT

from hydroscale._base.errors import InputError

PROCESS_BYTES = 400 * 2**20  # Python, Dask, numba and GDAL, before any tile
WORKER_BYTES = 100 * 2**20  # a block or chunk of cells, which does not shrink with the tile


class Capacity(NamedTuple):
    threads: int
    bytes_per_thread: int
    threads_per_worker: int  # that share one process's memory

    @classmethod
    def of_workers(cls, workers: Iterable[tuple[float, int]]) -> "Capacity":
        """From the memory and the threads of each."""
        shares = [((limit - PROCESS_BYTES) // threads, threads) for limit, threads in workers]
        smallest, together = min(shares)
        return cls(sum(threads for _, threads in shares), int(max(smallest, WORKER_BYTES)), together)


@dataclass(frozen=True)
class Resources:
    tile: int | str | None = None
    workers: int | None = None
    memory: int | str | None = None
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None and (not isinstance(self.workers, Integral) or self.workers < 1):
            raise InputError(f"--workers must be a whole number from 1 up, not {self.workers!r}.")
        self.memory_bytes  # noqa: B018 (checks the option)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Resources":
        """From the arguments of a command."""
        return cls(*(options[field.name] for field in fields(cls)))

    @property
    def memory_bytes(self) -> int:
        return MEMORY_LIMIT if self.memory is None else parse_memory("--memory", self.memory)

    @property
    def local(self) -> Capacity:
        """Threads are dropped if the memory does not suffice for them."""
        most = (self.memory_bytes - PROCESS_BYTES) // WORKER_BYTES
        return Capacity.of_workers([(self.memory_bytes, max(1, min(int(self.workers or CPU_COUNT), most)))])


def parse_memory(option: str, size: int | str) -> int:
    try:
        count = int(parse_bytes(size))
    except (ValueError, OverflowError):
        raise InputError(f"{option} {size} is no size. Write it like 4GB.") from None
    if count < (least := PROCESS_BYTES + WORKER_BYTES):
        raise InputError(f"{option} {size} is too little. Allow at least {format_bytes(least)}, like 1GB.")
    return count
