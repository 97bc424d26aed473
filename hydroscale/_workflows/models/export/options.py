"""What `export` is asked for, and whether the store can give it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hydroscale._base import InputError, Source, check_choice, check_number, defaults, warn
from hydroscale._grid import Axes, is_true_to_scale
from hydroscale._hydrology.rivers import ChannelOptions, Cut, Opened, WidthOptions
from hydroscale._io.tables.table import as_number

CHANNEL = ("min_length", "min_slope", "slope", "min_area", "manning", "lakes", "fill_widths", "width_law")
DEPTH, FINE, POINT = ("mean_runoff", "var", "runoff_units"), ("flwdir", "elevtn"), ("max_mismatch",)


class Format(NamedTuple):
    first_file: str  # for a quick look at whether the export exists
    options: tuple[str, ...]
    river_area: float = 0
    is_d8: bool = False
    is_square: bool = False


MODELS = {
    "wflow": Format(
        "staticmaps.nc", (*CHANNEL, *DEPTH, *FINE, *POINT), defaults.RIVER_AREA, is_d8=True, is_square=True
    ),
    "cama": Format("nextxy.bin", ("min_length", *CHANNEL[4:], *DEPTH, *FINE, *POINT, "runoff"), is_square=True),
    "lisflood": Format("ldd.nc", (*CHANNEL, *DEPTH, *FINE, *POINT), is_d8=True, is_square=True),
    "rvic": Format("routing.nc", ("min_length", "flwdir", *POINT), is_d8=True),
    "mizuroute": Format("topology.nc", (*CHANNEL, *POINT)),
}
FORMATS = MODELS | {
    "geotiff": Format("", ("flwdir",)),
    "netcdf": Format("hydrography.nc", ("flwdir",)),
    "gpkg": Format("hydrography.gpkg", ("min_area", "flwdir"), defaults.RIVER_AREA),
}


@dataclass(frozen=True)
class ExportOptions:
    """A format and the options for it. Those that were not given are None."""

    to: str
    cut: Cut
    min_area: float | None = None
    min_length: float | None = None
    min_slope: float | None = None
    slope: float | None = None
    manning: float | None = None
    lakes: object = None
    fill_widths: str | None = None
    width_law: tuple[float, float] | None = None
    mean_runoff: "float | Source | None" = None
    var: str | None = None
    runoff_units: str | None = None
    runoff: "Source | None" = None
    flwdir: "Source | None" = None
    elevtn: "Source | None" = None
    max_mismatch: float | None = None

    def __post_init__(self) -> None:
        check_choice("--to", self.to, list(FORMATS))
        for name in (*CHANNEL, *DEPTH, *FINE, *POINT, "runoff"):
            if getattr(self, name) is not None and name not in self.format.options:
                users = ", ".join(key for key, other in FORMATS.items() if name in other.options)
                raise InputError(
                    f"--{name.replace('_', '-')} is for {users}, and means nothing to {self.to}. Leave it out."
                )
        check_number("--min-length", _or(self.min_length, 1), "m", is_zero_allowed=False)
        if self.mismatch_limit != math.inf:
            check_number("--max-mismatch", self.mismatch_limit, "percent")
        if self.uniform_runoff is not None:
            check_number("--mean-runoff", self.uniform_runoff, "mm/day", is_zero_allowed=False)
            if self.var is not None or self.runoff_units is not None:
                raise InputError("--var and --runoff-units describe a file for --mean-runoff. Give that, or drop them.")
        self.channels, self.widths  # noqa: B018 (each checks its options)

    @property
    def format(self) -> Format:
        return FORMATS[self.to]

    @property
    def channels(self) -> ChannelOptions:
        min_area, min_slope = _or(self.min_area, self.format.river_area), _or(self.min_slope, defaults.MIN_SLOPE)
        return ChannelOptions(min_area, min_slope, self.slope, _or(self.manning, defaults.RIVER_MANNING))

    @property
    def widths(self) -> WidthOptions:
        return WidthOptions(self.lakes, _or(self.fill_widths, "gaps"), self.width_law)

    @property
    def mismatch_limit(self) -> float:
        return _or(self.max_mismatch, defaults.MAX_MISMATCH)

    @property
    def uniform_runoff(self) -> float | None:
        """The mean runoff in mm/day, or None if it is gridded."""
        runoff = _or(self.mean_runoff, defaults.MEAN_RUNOFF)
        return None if np.ndim(runoff) or hasattr(runoff, "dims") else as_number(runoff)

    def check_model(self, opened: Opened, axes: Axes) -> None:
        opened.need_level(f"--to {self.to}")
        if self.format.is_d8 and "dsrow" in opened.data:
            raise InputError(
                f"{opened.name} is a FLOW network, whose cells may drain to any cell, but {self.to} holds one of eight "
                "neighbours (D8). Upscale with --method ohu, or export to cama or mizuroute."
            )
        sizes = np.abs(np.concatenate([np.diff(axes.x_edges), np.diff(axes.y_edges)]))
        if self.format.is_square and np.ptp(sizes) > sizes.max() / 1000:
            raise InputError(
                f"{self.to} has one cell size, but the cells of {opened.name} have edges from {sizes.min():.6g} to "
                f"{sizes.max():.6g}. Upscale with --res, which makes square cells."
            )
        if self.to == "wflow" and not is_true_to_scale(axes.wkt, axes.bounds):
            warn(
                f"Wflow takes the size of a cell from its coordinates, but {opened.name} is in {axes.crs.name}, whose "
                f"cells cover {axes.scales.area.min():.0%} to {axes.scales.area.max():.0%} of that area on the ground. "
                "Upscale a map in degrees or in a local projection."
            )
        if self.to == "cama" and not axes.crs.is_geographic:
            raise InputError(
                f"CaMa-Flood's maps are in degrees, but {opened.name} is projected. Upscale a map in degrees."
            )
        if self.to == "cama" and "elevtn" not in opened.data:
            raise InputError(f"CaMa-Flood needs elevations, but {opened.name} has none. Upscale with --elevtn.")
        if self.to == "mizuroute":
            self.channels.need_slopes(opened)


def _or(given: Any, default: object) -> Any:
    return default if given is None else given
