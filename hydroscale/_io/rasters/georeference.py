"""The grid that a file's transform and CRS describe."""

import math
from functools import lru_cache
from typing import Any

import pyproj

from hydroscale._base import InputError, Reading, warn
from hydroscale._grid import ROUNDING_NOISE, Grid
from hydroscale._grid.rounding import restore_degrees


def choose_crs(reading: Reading, stated: object, name: str) -> pyproj.CRS | None:
    """Take the CRS that the user gave, or else the one that a file states, or else the fallback."""
    own = parse_crs(stated, name) if stated else reading.fallback_crs
    return own if reading.crs is None else parse_crs(reading.crs, "--crs")


def parse_crs(crs: Any, origin: str) -> pyproj.CRS:
    try:
        # The tiles of a planet state one CRS thousands of times.
        return (_of_text if isinstance(crs, str) else _horizontal)(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"{origin} has the unknown CRS {crs!r}. Give one like EPSG:4326 with --crs.") from None


def height_unit(crs: Any) -> str | None:
    """The unit of height of a CRS that `parse_crs` takes, or None if it has no vertical part."""
    return None if crs is None else _height_unit(crs if isinstance(crs, str) else pyproj.CRS(crs).to_wkt())


@lru_cache(maxsize=64)
def _height_unit(text: str) -> str | None:
    return next((axis.unit_name for axis in pyproj.CRS(text).axis_info if axis.direction == "up"), None)


def _horizontal(crs: Any) -> pyproj.CRS:
    """Parse the horizontal part of a CRS, in the EPSG's spelling so that layers from different formats match."""
    parsed = pyproj.CRS.from_user_input(crs).to_2d()
    if parsed.to_json_dict().get("id", {}).get("authority") == "EPSG":
        return parsed
    usual = pyproj.CRS.from_epsg(4326)
    if parsed.equals(usual, ignore_axis_order=True):
        return usual
    code = parsed.to_epsg()
    return pyproj.CRS.from_epsg(code) if code else parsed


_of_text = lru_cache(maxsize=64)(_horizontal)


def refuse_rotation(name: str, transform: tuple[float, ...], shape: tuple[int, int]) -> None:
    """Refuse a transform (in GDAL's order) that rotates. Terms too small to move a pixel are rounding noise."""
    _, x_step, x_shear, _, y_shear, y_step = map(abs, transform)
    if x_shear * shape[0] > ROUNDING_NOISE * x_step or y_shear * shape[1] > ROUNDING_NOISE * y_step:
        raise InputError(f"{name} is a rotated grid. Warp it to a north-up one.")


def make_grid(
    name: str,
    corner: tuple[float, float],
    steps: tuple[float, float],
    shape: tuple[int, int],
    crs: pyproj.CRS | None,
    noise: float = ROUNDING_NOISE,
    is_quiet: bool = False,
) -> Grid:
    """Check and build the grid below and to the right of an upper-left corner. Pairs are x and then y."""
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
        if not is_quiet:
            warn(f"{name} has no CRS. Taking {extent} as WGS84 degrees; --crs sets another.")
        crs = pyproj.CRS.from_epsg(4326)
    elif crs.is_geographic and not fits_degrees:
        raise InputError(
            f"{name} is said to be in degrees ({crs.name}), but has {extent}. Give its true CRS with --crs."
        )
    if crs.is_geographic:
        west, x_step = restore_degrees(west, steps[0], shape[1])
        flipped, y_step = restore_degrees(-north, steps[1], shape[0])
        drift = max(abs(x_step / steps[0] - 1) * shape[1], abs(y_step / steps[1] - 1) * shape[0])
        if max(abs(x_step / steps[0] - 1), abs(y_step / steps[1] - 1)) > 1e-6 and drift > noise and not is_quiet:
            warn(
                f"{name} has pixels of {steps[0]:.9g} x {steps[1]:.9g} degrees. "
                f"Taking that as a rounding of {x_step * 3600:.6g} x {y_step * 3600:.6g} arcseconds."
            )
        corner, steps = (west, -flipped), (x_step, y_step)
    return Grid.snapped(corner, steps, shape, crs, noise)
