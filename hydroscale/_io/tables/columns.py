"""Tell from a table's header which column holds what, and in which unit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from hydroscale._base import InputError
from .measures import BARE, UNITS, factor_to, measures, plain
from .sorts import TABLE, VECTORS

GEOMETRY, ANY_UNIT = "geometry", "unit"
PACKED = "DDMMSS"  # the unit of an angle whose degrees, minutes and seconds are written as one number
_SITE = "(gauge|gage|station|site|monitoringlocation)"
_KEY = "(id|no|nr|num|number|code|cd|ref|reference|identifier)"
_UNIT = "(units?|uom|unitofmeasure(ment)?|(measure)?unitcode|einheit)"
_BASIN = "(drain|drainage|draining|catchment|basin|watershed|upstream)"


def _angle(word: str) -> list[str]:
    usual = f"({_SITE}|outlet|dec|decimal|latlong){word}(va?)?|{word}({_SITE}|outlet|dd|dec|deg|degrees|measure|wgs84)"
    return [word, usual, f"{word}(new|pp|snap)", f"{word}(org|dms)", f"{word}va", f"{word}riv|pour{word}"]


def _axis(letter: str, word: str) -> list[str]:
    return [f"{letter}|{word}", f"({_SITE}|point|coord|utm)({letter}|{word})|({letter}|{word})(coord(inate)?|utm|m)"]


# Patterns for the `plain` names of each column. An earlier pattern goes before a later one.
NAMES = {
    "reach": ["reach|reachid|hydroid"],
    "feature_id": ["featureid|comid|nhdplusid", "hyrivid|linkno|rivid"],
    "stage": ["stage|waterlevel"],
    "discharge": ["discharge|flow|streamflow|q", "dischargeva|flowrate|qout"],
    "manning": ["manning|manningn|manningsn|n|roughness", "mannings|nvalue"],
    "class": ["class|landcover|code|value", "(class|landcover|landuse)(id|code)|landuse|gridcode"],
    "section": ["section|sectionid|crosssection", "xs|xsid|crosssectionid|transect"],
    "elevation": ["elevation|z|elevtn", "elev|height"],
    "x": _axis("x", "easting"),
    "y": _axis("y", "northing"),
    "lon": _angle("(lon|lng|long|longitude)"),
    "lat": _angle("(lat|latitude)"),
    GEOMETRY: [GEOMETRY, "wkt|geom|thegeom|wktgeom"],
    "id": [
        "id",
        f"{_SITE}{_KEY}|grdcno|gsimno|staid|obsid",
        "gauge|station",
        f"(stn|sta|basin|catchment|point|outlet|dam|grdc|usgs|hydat|nrfa|provider){_KEY}|{_KEY}{_SITE}|sourcefea|gage|site",
        *("gdwid", "hylakid", "glwdid", "grandid"),  # each of these catalogues also has the ids of later ones
    ],
    "name": ["name", f"{_SITE}(name|nm)|staname|stnname|damname", _SITE],
    "area": [
        "area|drainagearea|catchmentarea",
        "uparea",
        f"(gross|total|reported)?{_BASIN}area(va|gross|value|provided|km2provider|measure(measurevalue)?)?|drain|da",
        "area(gages2|gov|meta|official|reported|provided)|reportedarea|catcharea",
        "area(calc|est|geospafabric)|(contrib|contributing)drain(age)?area(va)?|drainageareaeffect(ive)?",
        "catchskm|wshdarea",
    ],
    "lake_name": ["lakename|resname|reservoirname"],
    "volume": ["volume", "(reservoir|storage)capacity|storage|cap|voltotal"],
    ANY_UNIT: [_UNIT],
}
ONLY_WITH_UNIT = {"drain", "da", "cap", "storage"}  # as in DRAIN_SQKM
LABELS = {"id", "name", "lake_name"}  # of several columns that fit as well, the first will do
# The units that go without saying in the files of the USGS. Its newer ones and its shapefiles have names that others
# use for km2, and are told by the rest of their header.
IMPLIED = {"drainareava": "mi2", "contribdrainareava": "mi2", "dischargeva": "ft3/s", "latva": PACKED, "longva": PACKED}
IMPLIED_BESIDE = {
    re.compile("monitoringlocation(id|number|name)|agencycode"): {
        "drainagearea": "mi2",
        "contributingdrainagearea": "mi2",
    },
    re.compile("siteno|agencycd|stationnm|declatva"): {"drainarea": "mi2"},
}
BRACKETS = re.compile(r"(.+?)\s*[(\[（［](.*)[)\]）］]\s*", re.DOTALL)  # noqa: RUF001 (as East Asian keyboards type them)
WORD_BREAK = re.compile(r"[\s_,.:/-]+(?:in[\s_]+)?|(?<=[a-z])(?=[A-Z])")


class Column(NamedTuple):
    place: int  # in the header
    unit: str  # as its name states or implies it
    is_implied: bool = False


def unit_column(column: str) -> str:
    """Name the column that states the unit of another, row by row."""
    return f"{column} unit"


@dataclass(frozen=True)
class Wanted:
    """The columns to read. An entry like "a|b" in `needed` asks for either."""

    needed: Sequence[str]
    optional: Sequence[str] = ()
    takes_polygons: bool = False  # whether a layer of polygons goes before one of points

    @property
    def sort(self) -> str:
        """What to call the input in a message."""
        return VECTORS if self.takes_polygons else TABLE

    @cached_property
    def columns(self) -> list[str]:
        own = list(dict.fromkeys(column for entry in (*self.needed, *self.optional) for column in entry.split("|")))
        measured = [column for column in own if column in UNITS]
        return own + [unit_column(column) for column in measured] + [ANY_UNIT] * bool(measured)

    def match(self, header: Sequence[object]) -> dict[str, list[Column]]:
        """Find the names that fit each column best. A name stands for one column at most."""
        titles, found, taken = [str(title) for title in header], dict[str, list[Column]](), set[int]()
        implied = dict(IMPLIED)
        for mark, units in IMPLIED_BESIDE.items():
            implied |= units if any(mark.fullmatch(plain(title)) for title in titles) else {}
        for column in self.columns:
            fits = {place: _fit(column, title) for place, title in enumerate(titles) if place not in taken}
            if best := _best({place: fit for place, fit in fits.items() if fit}):
                found[column] = [
                    Column(place, fit.unit) if fit.unit else Column(place, implied.get(fit.name, ""), True)
                    for place, fit in list(best.items())[: 1 if column in LABELS else None]
                ]
                taken.update(each.place for each in found[column])
        return found

    def describe_lack(self, name: str, header: Sequence[object], where: str) -> str:
        found, names = self.match(header).keys(), ", ".join(map(str, header))[:300]
        missing = (entry.replace(f"|{GEOMETRY}", "") for entry in self.needed if not found & entry.split("|"))
        lacks = " and no column ".join(missing).replace("|", " or ")
        return f"{name} has no column {lacks}. Its header{where} is: {names}. Add or rename the columns."

    def score(self, header: Sequence[object]) -> tuple[int, int]:
        """Rate a row as a header: by the needed columns that it has, and then by all."""
        found = self.match(header).keys()
        return sum(bool(found & entry.split("|")) for entry in self.needed), len(found)

    def is_met(self, score: tuple[int, ...]) -> bool:
        return score[0] == len(self.needed)

    def choose(self, name: str, header: Sequence[object], where: str = "") -> dict[str, Column]:
        """Find the one name for each column, and refuse a header that lacks one or has two."""
        if not self.is_met(self.score(header)):
            raise InputError(self.describe_lack(name, header, where))
        found = self.match(header)
        for column, twins in found.items():
            if len(twins) > 1:
                names = " and ".join(str(header[twin.place]) for twin in twins)
                raise InputError(f"The columns {names} of {name} could each be the {column}. Rename or remove one.")
        return {column: own for column, (own,) in found.items()}


class _Fit(NamedTuple):
    rank: int
    name: str  # plain, and without the unit
    unit: str
    is_converted: bool


def _best(fits: dict[int, _Fit]) -> dict[int, _Fit]:
    """Keep the fits of the first rank. Of one quantity in several units, keep that which needs no conversion."""
    first = min(((fit.rank, fit.is_converted) for fit in fits.values()), default=None)
    fits = {place: fit for place, fit in fits.items() if (fit.rank, fit.is_converted) == first}
    bare = {fit.name for fit in fits.values() if not fit.unit}
    return {place: fit for place, fit in fits.items() if not fit.unit or fit.name not in bare}


@lru_cache(maxsize=2**14)
def _fit(column: str, title: str) -> _Fit | None:
    for name, unit in _splits(title, column in UNITS):
        rank = next((rank for rank, pattern in enumerate(_patterns(column)) if pattern.fullmatch(name)), None)
        if rank is None or (name in ONLY_WITH_UNIT and not unit):
            continue
        if column not in UNITS or not unit:
            return _Fit(rank, name, unit, False)
        if measures(UNITS[column], unit):
            return _Fit(rank, name, unit, factor_to(UNITS[column], unit) != 1)
        if BRACKETS.fullmatch(title):  # those hold a unit, known or not, whereas `area_error` is another quantity
            return _Fit(rank, name, unit, bool(plain(unit)))
    return None


def _splits(title: str, has_unit: bool) -> Iterator[tuple[str, str]]:
    """List the ways to part a title into a plain name and a unit, as in "Q (cfs)", "area_sq_mi" or "LENGTHKM"."""
    if brackets := BRACKETS.fullmatch(title):
        yield plain(brackets[1]), brackets[2]
        if not has_unit:
            yield plain(title), ""
        return
    yield (whole := plain(title)), ""
    if has_unit:
        for gap in reversed(list(WORD_BREAK.finditer(title))):
            yield plain(title[: gap.start()]), title[gap.end() :].replace("_", " ").strip().lower()
        yield from ((whole.removesuffix(unit), unit) for unit in BARE if whole.endswith(unit))


@lru_cache
def _patterns(column: str) -> list[re.Pattern[str]]:
    measured, _, rest = column.partition(" ")
    patterns = NAMES.get(measured, [plain(measured)])
    return [re.compile(f"({pattern}){_UNIT}" if rest else pattern) for pattern in patterns]
