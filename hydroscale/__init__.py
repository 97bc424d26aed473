"""River networks and their sub-grid parameters at any resolution, tiled on Dask."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import wrapt

from hydroscale._errors import InputError, InputWarning

if TYPE_CHECKING:
    from hydroscale._accumulate.api import accumulate
    from hydroscale._check.api import check
    from hydroscale._demo.api import demo
    from hydroscale._derive.api import derive
    from hydroscale._evaluate.api import evaluate
    from hydroscale._export.api import export
    from hydroscale._hand.api import hand
    from hydroscale._rating.api import rating
    from hydroscale._rating.calibration import calibrate
    from hydroscale._rating.flooding import flood
    from hydroscale._rating.sections import compare_sections
    from hydroscale._readers.lazy import open_flwdir
    from hydroscale._report.api import report
    from hydroscale._route.api import route
    from hydroscale._run.api import run
    from hydroscale._snap.api import snap
    from hydroscale._upscale.api import upscale
    from hydroscale._validate.api import validate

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

# Imported on first use, so that `hydroscale --help` need not load numba and Dask.
_MODULES = {
    "accumulate": "_accumulate.api",
    "calibrate": "_rating.calibration",
    "check": "_check.api",
    "compare_sections": "_rating.sections",
    "demo": "_demo.api",
    "derive": "_derive.api",
    "evaluate": "_evaluate.api",
    "export": "_export.api",
    "flood": "_rating.flooding",
    "hand": "_hand.api",
    "open_flwdir": "_readers.lazy",
    "rating": "_rating.api",
    "report": "_report.api",
    "route": "_route.api",
    "run": "_run.api",
    "snap": "_snap.api",
    "upscale": "_upscale.api",
    "validate": "_validate.api",
}


def _hydro(source: Any) -> Any:
    return import_module(f"{__name__}._analysis.accessor").Hydro(source)


@wrapt.when_imported("xarray")
def _register_accessor(xarray: Any) -> None:
    for register in ("register_dataarray_accessor", "register_dataset_accessor", "register_datatree_accessor"):
        getattr(xarray, register)("hydro")(_hydro)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _MODULES:
        raise AttributeError(f"module 'hydroscale' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
