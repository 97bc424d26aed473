"""River networks and their sub-grid parameters at any resolution, tiled on Dask."""

from importlib import import_module
from typing import Any

import wrapt

from hydroscale._app.api import demo, run
from hydroscale._app.report.api import report
from hydroscale._base import InputError, InputWarning
from hydroscale._workflows.coarse.api import evaluate, snap, upscale
from hydroscale._workflows.fine.api import accumulate, check, derive, open_flwdir, validate
from hydroscale._workflows.floods.api import calibrate, compare_sections, flood, hand, rating
from hydroscale._workflows.models.api import export, route

__all__ = [
    "InputError",
    "InputWarning",
    "accumulate",
    "calibrate",
    "check",
    "compare_sections",
    "demo",
    "derive",
    "evaluate",
    "export",
    "flood",
    "hand",
    "open_flwdir",
    "rating",
    "report",
    "route",
    "run",
    "snap",
    "upscale",
    "validate",
]


def _hydro(source: Any) -> Any:
    return import_module(f"{__name__}._workflows.fine.accessor.methods").Hydro(source)


@wrapt.when_imported("xarray")
def _register_accessor(xarray: Any) -> None:
    for register in ("register_dataarray_accessor", "register_dataset_accessor", "register_datatree_accessor"):
        getattr(xarray, register)("hydro")(_hydro)


def __getattr__(name: str) -> Any:
    if name != "__version__":
        raise AttributeError(f"module 'hydroscale' has no attribute '{name}'")
    return import_module("importlib.metadata").version(__name__)


def __dir__() -> list[str]:
    return __all__
