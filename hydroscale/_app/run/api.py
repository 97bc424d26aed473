"""The public face of `run`."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from hydroscale._app.run.config import read_config
from hydroscale._app.run.queues import job_script
from hydroscale._app.run.workflow import Run
from hydroscale._base.errors import InputError
from hydroscale._base.types import Location
from hydroscale._engine.resources import Resources


def run(
    config: Location | Mapping[str, Any],
    *,
    dry_run: bool = False,
    dashboard: str | None = None,
    performance_report: Location | None = None,
    tile: int | str | None = None,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Run the steps of a config on one cluster: `derive`, `upscale`, `evaluate`, `export` and `report`.

    All steps are checked first, and a run that would not fit is refused. After an interruption the same call resumes.

    Parameters
    ----------
    config
        A TOML file, or its tables as a dictionary. The options below replace those of its table `run`.
    dry_run
        Only check and estimate.
    dashboard
        Where the dashboard listens, like "0.0.0.0:8787". By default on loopback.
    performance_report
        An HTML file for Dask's performance report.
    tile, workers, memory, scheduler, overwrite, progress
        How to run, as for `upscale`. With `workers` or `scheduler` the table `cluster` is not used.

    Returns
    -------
    A row for each step with its estimates: `land_tiles`, the `memory` of a worker, its `scratch` and `output` on disk,
    in bytes, and `seconds`. After a real run it also has `seconds_taken`. `attrs` holds the `threads`, and any
    `job_script`. See docs/clusters.md.

    Examples
    --------
    >>> hydroscale.run("configs/global.toml", dry_run=True).seconds.sum()
    """
    given: dict[str, Any] = {"tile": tile, "workers": workers, "memory": memory, "scheduler": scheduler}
    given |= {"overwrite": overwrite or None}
    given |= {"dashboard": dashboard, "performance_report": performance_report and os.fspath(performance_report)}
    read = read_config(config)
    how = read.run.model_copy(update={key: value for key, value in given.items() if value is not None})
    if how.dashboard and not re.fullmatch(r"[\w.-]*:\d{1,5}", how.dashboard):
        raise InputError(f"The dashboard's address is a host and a port, like 0.0.0.0:8787, but got {how.dashboard}.")
    read = replace(read, run=how, cluster=None if workers or scheduler else read.cluster)
    script = {"job_script": job_script(read.cluster)} if read.cluster else {}
    chain = Run(read, Resources(how.tile, how.workers, how.memory, how.scheduler, progress))
    plan, capacity = chain.plan()
    rows = [{"out": own.step.options["out"], **own.cost._asdict(), "is_done": own.is_done} for own in plan]
    table = pd.DataFrame(rows, pd.Index([own.step.label for own in plan], name="step"))
    if not dry_run:
        table = table.assign(is_done=True, seconds_taken=chain.carry_out(plan))
    table.attrs |= {"threads": capacity.threads, **script}
    return table
