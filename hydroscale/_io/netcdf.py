"""Write NetCDF files piece by piece, in a fixed order, so that equal data gives equal bytes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import netCDF4


@contextmanager
def creating(path: Path, sizes: Mapping[Any, int], attributes: Mapping[str, Any]) -> Iterator[netCDF4.Dataset]:
    try:
        with netCDF4.Dataset(path, "w") as file:
            file.setncatts({"Conventions": "CF-1.8", "source": f"hydroscale {version('hydroscale')}", **attributes})
            for name, size in sizes.items():
                file.createDimension(name, size)
            yield file
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(f"{path.name} cannot be written ({error})") from None


def add_variable(
    file: netCDF4.Dataset, name: str, dtype: Any, dims: Sequence[Any], attributes: Mapping[str, Any], **options: Any
) -> Any:
    variable = file.createVariable(name, dtype, tuple(dims), **{"fill_value": False, **options})
    variable.set_auto_maskandscale(False)
    variable.setncatts(dict(attributes))
    return variable
