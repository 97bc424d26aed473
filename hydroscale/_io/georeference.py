"""The grid that a file's transform and CRS describe."""

import math
import warnings
from typing import Any

import pyproj

from hydroscale._errors import InputError, InputWarning
from hydroscale._grid.grid import ROUNDING_NOISE, Grid


def parse_crs(crs: Any, origin: str) -> pyproj.CRS:
    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"{origin} has the unknown CRS {crs!r}. Give one like EPSG:4326 with --crs.") from None
    return parsed.to_2d()


def make_grid(
    name: str,
    corner: tuple[float, float],
    steps: tuple[float, float],
    shape: tuple[int, int],
    crs: pyproj.CRS | None,
    noise: float = ROUNDING_NOISE,
) -> Grid:
    """The grid below and to the right of an upper-left corner. Pairs are x and then y."""
    if not all(math.isfinite(number) for number in (*corner, *steps)) or min(steps) <= 0:
        raise InputError(f"{name} has the corner {corner} and pixel size {steps}. Give it a north-up georeference.")
    west, north = corner
    east, south = west + steps[0] * shape[1], north - steps[1] * shape[0]
    # Grids with pixel centres on the poles or the date line reach half a pixel beyond them.
    fits_degrees = max(north, -south) <= 90 + steps[1] and west >= -360 and east <= 360 + steps[0]
    extent = f"x {west:.9g} to {east:.9g} and y {south:.9g} to {north:.9g}"
    if crs is None:
        if not fits_degrees:
            raise InputError(f"{name} has no CRS, and {extent} are not degrees. Give the CRS with --crs.")
        warnings.warn(
            f"{name} has no CRS. Taking {extent} as WGS84 degrees; --crs sets another.", InputWarning, stacklevel=2
        )
        crs = pyproj.CRS.from_epsg(4326)
    elif crs.is_geographic and not fits_degrees:
        raise InputError(
            f"{name} is said to be in degrees ({crs.name}), but has {extent}. Give its true CRS with --crs."
        )
    return Grid.snapped(corner, steps, shape, crs, noise)
