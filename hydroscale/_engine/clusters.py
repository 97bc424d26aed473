"""Start a local cluster, or join one."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import cast

import dask
from distributed import Client, LocalCluster, Scheduler

from hydroscale._base.errors import InputError
from hydroscale._engine.dashboard import DashboardOnDemand
from hydroscale._engine.resources import Capacity, Resources

CONNECT_SECONDS = 10
LOOPBACK = "127.0.0.1:0"  # on any free port
ORDERED = "hydroscale.capacity"  # in Dask's configuration: that of workers which may still wait in a queue
# Dask looks at itself many times a second, which takes time from the tasks in the same process.
QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "3s",
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.cycle": "10s",
}


@dataclass(frozen=True)
class Cluster:
    client: Client
    capacity: Capacity


@contextmanager
def connect(resources: Resources, dashboard: str = LOOPBACK, is_profiled: bool = False) -> Iterator[Cluster]:
    """The named scheduler, or else the current client, or else threads in this process."""
    with ExitStack() as stack:
        client = _join(resources.scheduler, stack) if resources.scheduler else current_client()
        if client:
            yield Cluster(client, dask.config.get(ORDERED, None) or _measure(client, resources))
            return
        stack.enter_context(dask.config.set({} if is_profiled else QUIET))
        cluster = LocalCluster(
            n_workers=1,
            threads_per_worker=resources.local.threads,
            processes=False,
            memory_limit=0,  # tiles are sized to fit, and Dask holds nothing that it could spill
            protocol="tcp",  # with Dask's in-process one, the worker serves HTTP on the machine's public address
            host="127.0.0.1",
            dashboard_address=dashboard,
            scheduler_kwargs={"dashboard": False},
            silence_logs=40,
        )
        client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
        scheduler = cast(Scheduler, cluster.scheduler)
        scheduler.http_application.add_application(DashboardOnDemand(scheduler))
        yield Cluster(client, resources.local)


def current_client() -> Client | None:
    try:
        return Client.current()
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


def _measure(client: Client, resources: Resources) -> Capacity:
    """A cluster that is still starting has no workers to measure, and counts as one thread of this machine."""
    workers = client.scheduler_info(n_workers=-1)["workers"].values()
    shares = [(worker["memory_limit"] or math.inf, worker["nthreads"]) for worker in workers] or [(math.inf, 1)]
    return Capacity.of_workers((min(limit, resources.memory_bytes), threads) for limit, threads in shares)
