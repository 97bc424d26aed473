"""The public face of `run`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Unpack

import pandas as pd

from hydroscale._app.run.config import read_config
from hydroscale._app.run.queues import job_script
from hydroscale._app.run.workflow import Chain
from hydroscale._base import Location, RunKeywords, RunOptions
from hydroscale._engine.runtime import computes


@computes
def run(
    config: Location | Mapping[str, object], *, overwrite: bool = False, **run: Unpack[RunKeywords]
) -> pd.DataFrame:
    """Run the steps of a config on one cluster: `derive`, `upscale`, `evaluate`, `export` and `report`.

    All steps are checked first, and a run that would not fit is refused. After an interruption the same call resumes.

    Parameters
    ----------
    config
        A TOML file, or its tables as a dictionary. The options below replace those of its table `run`, and with
        `workers` or `scheduler` its table `cluster` is not used.
    overwrite
        Replace finished outputs, once the new ones are whole.
    **run

    Returns
    -------
    A row for each step with its estimates: `land_tiles`, the `memory` of a worker, its `scratch` and `output` on disk,
    in bytes, and `seconds`. After a real run it also has `seconds_taken`. `attrs` holds the `threads`, and any
    `job_script`. See docs/clusters.md.

    Examples
    --------
    >>> hydroscale.run("configs/global.toml", dry_run=True).seconds.sum()
    """
    read, given = read_config(config), RunOptions(**run)
    stated = {name: value for name, value in read.run if hasattr(given, name) and getattr(given, name) is None}
    read = replace(read, cluster=None if given.workers or given.scheduler else read.cluster)
    script = {"job_script": job_script(read.cluster)} if read.cluster else {}
    chain = Chain(read, replace(given, **stated), overwrite or read.run.overwrite)
    plan, capacity = chain.plan()
    rows = [{"out": own.step.table.out, **own.cost._asdict(), "is_done": own.is_done} for own in plan]
    table = pd.DataFrame(rows, pd.Index([own.step.label for own in plan], name="step"))
    if not given.dry_run:
        table = table.assign(is_done=True, seconds_taken=chain.carry_out(plan))
    table.attrs |= {"threads": capacity.threads, **script}
    return table
