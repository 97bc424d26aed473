"""Bring a layer or a column from the unit that its file states to the one in use."""

import re
from typing import Any

import pyproj

from hydroscale._base import InputError, Reading, warn
from .georeference import height_unit, parse_crs

FOOT, SURVEY_FOOT = 0.3048, 1200 / 3937
# By their names in lower case and without spaces or signs.
LENGTHS = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters", "masl", "mamsl", "mnap", "mnn", "maod"], 1.0),
    **dict.fromkeys(["ft", "foot", "feet", "internationalfoot", "internationalfeet"], FOOT),
    **dict.fromkeys(["ussurveyfoot", "ussurveyfeet", "usft", "ftus", "footus"], SURVEY_FOOT),
    **dict.fromkeys(["dm", "decimetre", "decimetres", "decimeter", "decimeters"], 0.1),
    **dict.fromkeys(["cm", "centimetre", "centimetres", "centimeter", "centimeters"], 0.01),
    **dict.fromkeys(["mm", "millimetre", "millimetres", "millimeter", "millimeters"], 0.001),
    **dict.fromkeys(["km", "kilometre", "kilometres", "kilometer", "kilometers"], 1000.0),
}
AREAS = {"km2": 1.0, "m2": 1e-6, "ha": 0.01, "hectare": 0.01, "hectares": 0.01, "mi2": 2.589988110336}
AREAS |= {"sqkm": 1.0, "sqm": 1e-6, "sqmi": AREAS["mi2"], "acre": 0.0040468564224, "acres": 0.0040468564224}
FLOWS = {
    **dict.fromkeys(["m3s", "m3s1", "m3sec", "cms", "cumec", "cumecs"], 1.0),
    **dict.fromkeys(["ft3s", "ft3s1", "ft3sec", "cfs", "cusec", "cusecs"], FOOT**3),
    **dict.fromkeys(["ls", "ls1", "lsec"], 0.001),
}
UNITS = {"elevtn": ("m", LENGTHS), "rivwth": ("m", LENGTHS), "uparea": ("km2", AREAS)}
COLUMN_UNITS = {"discharge": ("m3/s", FLOWS), "area": ("km2", AREAS)}
COLUMN_UNITS |= dict.fromkeys(["stage", "elevation", "top_width", "length", "depth_shift", "bankfull"], ("m", LENGTHS))


def plain(unit: object) -> str:
    return re.sub(r"[^a-z0-9]", "", str(unit or "").lower().replace("²", "2").replace("³", "3"))


def scaling_of(
    name: str, layer: str, packing: tuple[float, float], stated: object, crs: Any, reading: Reading
) -> tuple[float, float]:
    """The factor and the offset from stored numbers to the layer's unit. Heights may have theirs in a CRS."""
    if layer not in UNITS:
        return packing
    unit, factors = UNITS[layer]
    if layer == "elevtn":
        stated = height_unit(reading.crs) or stated or height_unit(crs)
        if not stated and not reading.is_quiet:
            _warn_of_feet(name, parse_crs(crs if reading.crs is None else reading.crs, name))
    factor = factors.get(plain(stated), 1.0)
    if factor != 1 and not reading.is_quiet:
        warn(f"{name} is in {stated}. Converting it to {unit}.")
    return packing[0] * factor, packing[1] * factor


def column_factor(name: str, column: str, stated: str) -> float:
    """The factor from the unit that a table states for a column to the one in use."""
    if column not in COLUMN_UNITS or not plain(stated):
        return 1.0
    unit, factors = COLUMN_UNITS[column]
    if plain(stated) not in factors:
        raise InputError(f"The {column} in {name} is in '{stated}', which is no known unit of it. Give it in {unit}.")
    if factors[plain(stated)] != 1:
        warn(f"The {column} in {name} is in {stated}. Converting it to {unit}.")
    return factors[plain(stated)]


def _warn_of_feet(name: str, crs: pyproj.CRS) -> None:
    """Warn if the coordinates are in feet, since the heights are then about as often in feet as in metres."""
    if crs.is_projected and crs.axis_info[0].unit_conversion_factor < 1:
        code = ":".join(crs.to_authority() or ("EPSG", "2264"))
        warn(
            f"{name} has coordinates in feet, and states no unit of height. Taking metres. "
            f"A CRS with heights settles it, like --crs {code}+6360 for feet or {code}+5703 for metres."
        )
