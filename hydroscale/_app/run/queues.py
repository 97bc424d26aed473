"""Workers from a SLURM or PBS queue, through dask-jobqueue."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
from distributed import Client, Status

from hydroscale._base import InputError
from hydroscale._engine.runtime import CAPACITY, LOOPBACK, Capacity, parse_memory
from .schema import ClusterTable

NAME = "hydroscale"


def capacity_of(table: ClusterTable) -> Capacity:
    if table.cores % table.processes:
        raise InputError(f"[cluster]: {table.cores} cores cannot be shared by {table.processes} processes. Change one.")
    memory = parse_memory("[cluster] memory", table.memory) // table.processes
    return Capacity.of_workers([(memory, table.cores // table.processes)] * table.processes * table.jobs)


def job_script(table: ClusterTable) -> str:
    return _cluster_class(table).job_cls("tcp://SCHEDULER", NAME, **_job_options(table)).job_script()


@contextmanager
def queued(table: ClusterTable, dashboard: str | None) -> Iterator[Client]:
    """Submit the jobs and give their client. They are given up on the way out."""
    kind = _cluster_class(table)
    if not shutil.which(command := kind.job_cls.submit_command):
        raise InputError(f"There is no `{command}` here. Run this on a node that submits jobs, or drop [cluster].")
    configured = dask.config.get(f"jobqueue.{table.kind}.scheduler-options", {})
    options = configured | {"dashboard_address": dashboard or LOOPBACK}
    refusals: list[str] = []
    job_class = _noting_refusals(kind.job_cls, refusals)
    with (
        kind(name=NAME, job_cls=job_class, scheduler_options=options, **_job_options(table)) as cluster,
        Client(cluster, set_as_default=False) as client,
        dask.config.set({CAPACITY: capacity_of(table)}),
    ):
        cluster.sync(_submit, cluster, table.jobs)
        if refusals:
            raise InputError(f"`{command}` refused a job ({refusals[0]}). Mend [cluster].")
        yield client


def _noting_refusals(job_class: Any, refusals: list[str]) -> type:
    """Make a class of job that notes a refusal. dask-jobqueue only logs it, and the run would wait for ever."""

    class Job(job_class):  # type: ignore[misc]
        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, ValueError) as error:
                refusals.append(str(error).rpartition("stderr:")[2].strip())
                self.status = Status.running

    return Job


async def _submit(cluster: Any, jobs: int) -> None:
    cluster.scale(jobs=jobs)
    await cluster


def _cluster_class(table: ClusterTable) -> Any:
    try:
        import dask_jobqueue  # noqa: PLC0415 (an extra)
    except ImportError:
        raise InputError("[cluster] needs dask-jobqueue. Install hydroscale with its extra `cluster`.") from None
    return {"slurm": dask_jobqueue.SLURMCluster, "pbs": dask_jobqueue.PBSCluster}[table.kind]


def _job_options(table: ClusterTable) -> dict[str, Any]:
    if table.resource_spec and table.kind != "pbs":
        raise InputError("[cluster]: `resource_spec` is for PBS. Use `job_extra_directives` with SLURM.")
    options = table.model_dump(exclude={"kind", "jobs"}, exclude_none=True)
    return options | {
        "job_name": NAME,
        "memory": f"{parse_memory('[cluster] memory', table.memory)}B",
        "worker_extra_args": ["--no-dashboard", "--dashboard-address", LOOPBACK],
    }
