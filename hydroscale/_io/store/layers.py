"""The layers that stores hold."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hydroscale._io.codes import MERIT_NODATA, TO_MERIT


@dataclass(frozen=True)
class Layer:
    name: str
    dtype: str
    units: str
    long_name: str
    off_land: float = np.nan
    flags: dict[str, Any] = field(default_factory=dict)

    @property
    def attributes(self) -> dict[str, Any]:
        # xarray would turn an integer layer with a `_FillValue` into floats. rioxarray reads `nodata` too.
        is_evident = np.isnan(self.off_land) or self.off_land in self.flags.get("flag_values", [])
        nodata = {} if is_evident else {"nodata": self.off_land}
        return {"long_name": self.long_name, "units": self.units, **nodata, **self.flags}


def _flags(values: list[int], meanings: str) -> dict[str, Any]:
    return {"flag_values": values, "flag_meanings": meanings}


_CODES = _flags(
    TO_MERIT[:-1].tolist(), "east southeast south southwest west northwest north northeast mouth inland_sink"
)

FLWDIR = Layer("flwdir", "u1", "1", "D8 flow direction", MERIT_NODATA, _CODES)
DSROW = Layer("dsrow", "i4", "1", "row of the downstream cell, from 0; its own at an end", -1)
DSCOL = Layer("dscol", "i4", "1", "column of the downstream cell, from 0; its own at an end", -1)
OUTLON = Layer("outlon", "f8", "degrees_east", "longitude of the outlet pixel")
OUTLAT = Layer("outlat", "f8", "degrees_north", "latitude of the outlet pixel")
OUTX = Layer("outx", "f8", "m", "x of the outlet pixel")
OUTY = Layer("outy", "f8", "m", "y of the outlet pixel")
SUBARE = Layer("subare", "f8", "m2", "unit catchment area")
UPAREA = Layer("uparea", "f8", "km2", "upstream area")
UPAERR = Layer("upaerr", "f8", "km2", "upstream area less that of the outlet pixel")
FLWERR = Layer("flwerr", "u1", "1", "erroneous flow direction", 0, _flags([0, 1], "sound erroneous"))
RIVLEN = Layer("rivlen", "f4", "m", "river length to the next outlet upstream")
RIVLEN_DS = Layer("rivlen_ds", "f4", "m", "river length to the next outlet downstream")
RIVLEN_MID = Layer("rivlen_mid", "f4", "m", "river length from the centroid to that of the downstream cell")
BASFRC = Layer("basfrc", "f4", "1", "fraction of the cell that drains to its basin")
RIVSLP = Layer("rivslp", "f4", "m m-1", "river slope around the outlet")
RIVWTH = Layer("rivwth", "f4", "m", "river width at the outlet")
ELEVTN = Layer("elevtn", "f4", "m", "outlet elevation, adjusted never to rise downstream")
STRORD = Layer("strord", "u1", "1", "Strahler order", 0)
BASINS = Layer("basins", "i4", "1", "basin id", 0)
GROUP = Layer("group", "i4", "1", "Pfafstetter-style basin group", 0)
LAKE = Layer("lake", "i4", "1", "lake that the cell counts as: its row in the points, from 1", 0)
LAKE_FRACTION = Layer("lake_fraction", "f4", "1", "fraction of the cell that lakes cover")
UPGRID = Layer("upgrid", "i8", "1", "upstream pixels, the pixel itself included", 0)
FINE_ELEVTN = Layer("elevtn", "f4", "m", "elevation, adjusted never to rise downstream")
FINE_RIVWTH = Layer("rivwth", "f4", "m", "river width on centre lines; -1 for other water and 0 for land")
HAND = Layer("hand", "f4", "m", "height above the nearest drainage")
CONDITIONED = Layer("elevtn", "f4", "m", "elevation, filled or breached")
ANGLE = Layer("angle", "f4", "rad", "flow direction, anticlockwise from east")
SLOPE = Layer("slope", "f4", "m m-1", "slope in the flow direction")
STREAMS = Layer("streams", "u1", "1", "stream", 0, _flags([0, 1], "other stream"))
CATCHMENTS = Layer("catchments", "i4", "1", "reach whose catchment holds the pixel", 0)
UPSUM = Layer("upsum", "f8", "1", "sum of the weights upstream, in their unit, the pixel's own included")


def unit_catchments(level: str) -> Layer:
    return Layer(level, "i8", "1", "cell that the pixel drains to: its row * columns + column + 1", 0)
