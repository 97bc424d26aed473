"""The tables of a config. A step's keys are the arguments of its function, so the two cannot drift apart."""

import inspect
import operator
from collections.abc import Callable, Iterable
from functools import cache, reduce
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import pandas as pd
import xarray as xr
from pydantic import BaseModel, ConfigDict, PositiveInt, create_model

from hydroscale._app.report.api import report
from hydroscale._base import RUN_FIELDS
from hydroscale._workflows.coarse.api import evaluate, upscale
from hydroscale._workflows.fine.api import derive
from hydroscale._workflows.models.api import export

# In the order in which they run.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    function.__name__: function for function in (derive, upscale, evaluate, export, report)
}
HOW = "overwrite", *(field.name for field in RUN_FIELDS)  # the same for all steps
SWITCHES = "dry_run", "progress", "verbose"  # which belong to one call, and not to a config


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class RunTable(Table):
    """The table [run], to which `table_of` adds the options of a run."""

    work: str = "."
    overwrite: bool = False


class ClusterTable(Table):
    """The table [cluster]: `jobs` of `cores` and `memory` each, and dask-jobqueue's options by their own names."""

    kind: Literal["slurm", "pbs"]
    jobs: PositiveInt
    cores: PositiveInt
    memory: int | str
    processes: PositiveInt = 1
    walltime: str
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    resource_spec: str | None = None
    job_extra_directives: list[str] | None = None
    job_directives_skip: list[str] | None = None
    job_script_prologue: list[str] | None = None
    local_directory: str | None = None
    log_directory: str | None = None
    python: str | None = None


# Where a config differs from the function. What is left as None comes from the step before.
OWN_KEYS: dict[str, dict[str, Any]] = {
    "derive": {"out": (str, ...)},
    "upscale": {"out": (str, ...), "flwdir": (str, None)},
    "evaluate": {"out": (str, None), "stores": (str | list[str], None)},
    "export": {"store": (str, None)},
    "report": {"stores": (str | list[str], None)},
}


@cache
def table_of(name: str) -> type[Table]:
    if name == "cluster":
        return ClusterTable
    if name == "run":
        shared: dict[str, Any] = {
            own.name: (_in_toml(own.type), None) for own in RUN_FIELDS if own.name not in SWITCHES
        }
        return create_model(name, __base__=RunTable, **shared)
    names = dict.fromkeys(["Source", "Location", "GivenStore", "DataArray", "Dataset"], str)
    hints = get_type_hints(FUNCTIONS[name], localns={**names, "xr": xr, "pd": pd})
    fields: dict[str, Any] = {
        key: (_in_toml(hints[key]), ... if parameter.default is parameter.empty else parameter.default)
        for key, parameter in inspect.signature(FUNCTIONS[name]).parameters.items()
        if key not in (*HOW, *OWN_KEYS[name])
    }
    return create_model(name, __base__=Table, **fields | OWN_KEYS[name])


def _in_toml(hint: Any) -> Any:
    """Narrow a type to what TOML can hold. Objects of Python, such as arrays, give way to the text of a path."""
    origin, members = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return reduce(operator.or_, (_in_toml(member) for member in members if member is not type(None)))
    if origin is Iterable:
        return list[members[0]]  # type: ignore[valid-type]
    return hint if origin is tuple or hint in (int, float, bool) else str | int if hint is Any else str
