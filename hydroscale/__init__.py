"""River networks and their sub-grid parameters at any resolution, tiled on Dask."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import wrapt

from hydroscale._base.errors import InputError, InputWarning

if TYPE_CHECKING:
    from hydroscale._app.demo.api import demo
    from hydroscale._app.report.api import report
    from hydroscale._app.run.api import run
    from hydroscale._io.rasters.lazy import open_flwdir
    from hydroscale._workflows.coarse.evaluate.api import evaluate
    from hydroscale._workflows.coarse.snap.api import snap
    from hydroscale._workflows.coarse.upscale.api import upscale
    from hydroscale._workflows.fine.accumulate.api import accumulate
    from hydroscale._workflows.fine.check.api import check
    from hydroscale._workflows.fine.derive.api import derive
    from hydroscale._workflows.fine.validate.api import validate
    from hydroscale._workflows.floods.hand.api import hand
    from hydroscale._workflows.floods.rating.api import rating
    from hydroscale._workflows.floods.rating.calibration import calibrate
    from hydroscale._workflows.floods.rating.flooding import flood
    from hydroscale._workflows.floods.rating.sections import compare_sections
    from hydroscale._workflows.models.export.api import export
    from hydroscale._workflows.models.route.api import route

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
    "accumulate": "_workflows.fine.accumulate.api",
    "calibrate": "_workflows.floods.rating.calibration",
    "check": "_workflows.fine.check.api",
    "compare_sections": "_workflows.floods.rating.sections",
    "demo": "_app.demo.api",
    "derive": "_workflows.fine.derive.api",
    "evaluate": "_workflows.coarse.evaluate.api",
    "export": "_workflows.models.export.api",
    "flood": "_workflows.floods.rating.flooding",
    "hand": "_workflows.floods.hand.api",
    "open_flwdir": "_io.rasters.lazy",
    "rating": "_workflows.floods.rating.api",
    "report": "_app.report.api",
    "route": "_workflows.models.route.api",
    "run": "_app.run.api",
    "snap": "_workflows.coarse.snap.api",
    "upscale": "_workflows.coarse.upscale.api",
    "validate": "_workflows.fine.validate.api",
}


def _hydro(source: Any) -> Any:
    return import_module(f"{__name__}._workflows.fine.accessor.methods").Hydro(source)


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
