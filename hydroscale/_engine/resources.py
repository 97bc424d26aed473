"""How to run. None of it changes a result."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import cast

import dask
from dask.system import CPU_COUNT
from dask.utils import format_bytes, parse_bytes
from distributed import Client, LocalCluster, Scheduler, default_client
from distributed.system import MEMORY_LIMIT

from hydroscale._engine.dashboard import DashboardOnDemand
from hydroscale._errors import InputError

PROCESS_BYTES = 400 * 2**20  # Python, Dask, numba and GDAL, before any tile
WORKER_BYTES = 100 * 2**20  # a block or chunk of cells, which does not shrink with the tile
CONNECT_SECONDS = 10
LOCAL_CONFIG = {
    # Both sample all threads many times a second, which holds up the tasks in the same process.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}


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
        if self.memory_bytes < PROCESS_BYTES + WORKER_BYTES:
            raise InputError(
                f"--memory {self.memory} is too little. "
                f"Allow at least {format_bytes(PROCESS_BYTES + WORKER_BYTES)}, like 1GB."
            )

    @property
    def memory_bytes(self) -> int:
        try:
            return int(MEMORY_LIMIT if self.memory is None else parse_bytes(self.memory))
        except (ValueError, OverflowError):
            raise InputError(f"--memory {self.memory} is no size. Write it like 4GB.") from None


@dataclass(frozen=True)
class Cluster:
    client: Client
    threads: int
    bytes_per_thread: int
    dashboard: str | None


@contextmanager
def connect(resources: Resources) -> Iterator[Cluster]:
    """The named scheduler, or else the current client, or else threads in this process."""
    with ExitStack() as stack:
        client = _join(resources.scheduler, stack) if resources.scheduler else _current_client()
        if client:
            yield _describe(client, resources)
            return
        spare = resources.memory_bytes - PROCESS_BYTES
        threads = max(1, min(int(resources.workers or CPU_COUNT), spare // WORKER_BYTES))
        stack.enter_context(dask.config.set(LOCAL_CONFIG))
        cluster = LocalCluster(
            n_workers=1,
            threads_per_worker=threads,
            processes=False,
            memory_limit=0,  # tiles are sized to fit, and Dask holds nothing that it could spill
            protocol="tcp",  # with Dask's in-process one, the worker serves HTTP on the machine's public address
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=40,
        )
        client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
        scheduler = cast(Scheduler, cluster.scheduler)
        scheduler.http_application.add_application(DashboardOnDemand(scheduler))
        yield Cluster(client, threads, spare // threads, client.dashboard_link)


def _current_client() -> Client | None:
    try:
        return default_client()
    except ValueError:
        return None


def _join(address: str, stack: ExitStack) -> Client:
    try:
        client: Client = stack.enter_context(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one, or leave out --scheduler."
        ) from None
    return client


def _describe(client: Client, resources: Resources) -> Cluster:
    """A cluster that is still starting has no workers to measure, and counts as one thread of this machine."""
    workers = client.scheduler_info(n_workers=-1)["workers"].values()
    shares = [(worker["memory_limit"] or math.inf, worker["nthreads"]) for worker in workers] or [(math.inf, 1)]
    smallest = min((min(limit, resources.memory_bytes) - PROCESS_BYTES) // threads for limit, threads in shares)
    return Cluster(
        client, sum(threads for _, threads in shares), int(max(smallest, WORKER_BYTES)), client.dashboard_link
    )
