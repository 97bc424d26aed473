"""The units of tables' columns."""

import re
import unicodedata

from hydroscale._io.units import UnitError, conversion, is_unit

UNITS = {"discharge": "m3/s", "discharge_shift": "m3/s", "area": "km2", "volume": "hm3"}
UNITS |= dict.fromkeys(["stage", "elevation", "top_width", "length", "depth_shift", "bankfull"], "m")
# A column's name has no room for signs, and often no small letters. These are the units that are then left.
BARE = {
    **dict.fromkeys(["m", "masl", "mamsl", "mnap", "mnn", "maod", "metre", "metres", "meter", "meters"], "m"),
    **dict.fromkeys(["ft", "foot", "feet", "internationalfoot", "internationalfeet"], "ft"),
    **dict.fromkeys(["ussurveyfoot", "ussurveyfeet", "usft", "ftus", "footus"], "US survey foot"),
    **{
        spelling: symbol
        for symbol, prefix in {"km": "kilo", "dm": "deci", "cm": "centi", "mm": "milli"}.items()
        for spelling in (symbol, *(prefix + word for word in ("metre", "metres", "meter", "meters")))
    },
    **dict.fromkeys(["km2", "sqkm"], "km2"),
    **dict.fromkeys(["m2", "sqm"], "m2"),
    **dict.fromkeys(["mi2", "sqmi", "sqmile", "sqmiles"], "mi2"),
    **dict.fromkeys(["ha", "hectare", "hectares"], "ha"),
    **dict.fromkeys(["acre", "acres"], "acre"),
    **dict.fromkeys(["m3s", "m3s1", "m3sec", "m3ps", "cms", "cumec", "cumecs"], "m3/s"),
    **dict.fromkeys(["ft3s", "ft3s1", "ft3sec", "cfs", "cusec", "cusecs"], "ft3/s"),
    **dict.fromkeys(["ls", "ls1", "lsec", "lps"], "l/s"),
    **dict.fromkeys(["m3d", "m3day"], "m3/day"),
    "m3h": "m3/hour",
    **dict.fromkeys(["hm3", "mcm", "millionm3", "miom3", "106m3"], "hm3"),
    **dict.fromkeys(["km3", "ckm"], "km3"),
}
OWN_SYSTEM = {"", "si", "metric"}


def plain(text: object) -> str:
    """Reduce a name or a unit to its small letters and digits."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", "" if text is None else str(text)).lower())


def factor_to(unit: str, stated: str) -> float:
    """Find the factor from what a table states to a unit, or raise `UnitError`."""
    if (bare := plain(stated)) in OWN_SYSTEM and "%" not in stated:
        return 1.0
    if bare not in BARE or (bare == "cms" and not stated.strip("[]() ").isalpha()):  # cm/s is a speed
        return conversion(stated, unit)
    # Most tables state the unit in use, and need not wait for the units library to load.
    return 1.0 if BARE[bare] == unit else conversion(BARE[bare], unit)


def measures(unit: str, stated: str) -> bool:
    """Whether a text is a unit of the same kind as another."""
    try:
        factor_to(unit, stated)
    except UnitError:
        return False
    return plain(stated) not in OWN_SYSTEM


def names_unit(text: str) -> bool:
    return plain(text) in BARE or is_unit(text)
