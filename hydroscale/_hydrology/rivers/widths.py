"""Fill the gaps in river width with a power law of upstream area (Eilander et al. 2021, equation 5, appendix B)."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely
from scipy.optimize import least_squares

from hydroscale._base import Array, InputError, Reading, check_choice, check_number, defaults, warn
from hydroscale._engine.runtime import Run, stage
from hydroscale._grid import Axes
from hydroscale._io.rasters import open_raster, sample_pixels
from hydroscale._io.tables.vectors import POLYGON, is_vector, open_vectors
from .cells import MEASURED

PAPER_LAW = 0.15, 0.664  # metres, of square kilometres
OUTLIER_METRES = 200
FEWEST_WIDTHS = 10


@dataclass(frozen=True)
class Widths:
    law: tuple[float, float]
    dropped: Array  # the places whose measured width gives way to the law

    def of(self, cells: Array) -> tuple[Array, Array]:
        """Give the widths, and whether each is the law's."""
        is_filled = ~(cells["rivwth"] > 0) | np.isin(cells["place"], self.dropped)
        return np.where(is_filled, self.law[0] * cells["uparea"] ** self.law[1], cells["rivwth"]), is_filled


@dataclass(frozen=True)
class WidthOptions:
    lakes: Any
    fill: str
    law: tuple[float, float] | None

    def __post_init__(self) -> None:
        check_choice("--fill-widths", self.fill, ["gaps", "lakes", "all"])
        if self.fill == "lakes" and self.lakes is None:
            raise InputError("--fill-widths lakes needs to know where they are. Give them with --lakes.")
        if self.law is not None:
            if np.shape(self.law) != (2,):
                raise InputError(f"--width-law is the a and b of width = a * area^b, but got {self.law!r}.")
            check_number("The a of --width-law", self.law[0], "m", is_zero_allowed=False)
            check_number("The b of --width-law", self.law[1], "powers of km2")

    def settle(self, run: Run, axes: Axes, has_layer: bool) -> Widths:
        """Choose the law from the cells that have a width, and those whose own width gives way to it."""
        run.execute([gather_widths], None)
        measured = gather_widths.result()
        in_lake = np.zeros(measured.size, bool) if self.lakes is None else _in_lakes(self.lakes, measured, axes)
        dropped = {"gaps": measured[:0], "lakes": measured[in_lake], "all": measured}[self.fill]["place"]
        sample = measured[~in_lake & (measured["uparea"] >= defaults.RIVER_AREA)]
        law = self.law or fit_law(sample["uparea"], sample["rivwth"])
        if law is None and has_layer:
            warn(
                f"The {sample.size} river cells with a width fit no power law of upstream area. "
                f"Gaps get {PAPER_LAW[0]} * area^{PAPER_LAW[1]}, as on the Rhine; --width-law sets another."
            )
        factor, power = law or PAPER_LAW
        return Widths((float(factor), float(power)), dropped)


@stage(reads=[MEASURED], on_client=True)
def gather_widths(_: None) -> Array:
    widths = MEASURED.read_all()
    return widths.take(np.argsort(widths["place"]))


def fit_law(areas: Array, widths: Array) -> tuple[float, float] | None:
    """Fit by least squares, again and again without the outliers. None unless the power is between 0 and 1."""
    while np.unique(areas).size >= FEWEST_WIDTHS:
        # Around the middle area the two parameters hardly depend on each other.
        middle = np.exp(np.log(areas).mean())
        start = np.median(widths), PAPER_LAW[1]
        factor, power = least_squares(_misfit, start, x_scale="jac", args=(areas / middle, widths)).x
        fitted = factor * (areas / middle) ** power
        is_outlier = np.abs(widths - fitted) > np.maximum(OUTLIER_METRES, fitted)
        if not is_outlier.any():
            # Rounded, so that the last bits of a linear algebra library do not reach the results.
            return (float(f"{factor / middle**power:.5g}"), round(float(power), 5)) if 0 < power <= 1 else None
        areas, widths = areas[~is_outlier], widths[~is_outlier]
    return None


def _misfit(law: Array, areas: Array, widths: Array) -> Array:
    return law[0] * areas ** law[1] - widths


def _in_lakes(lakes: Any, cells: Array, axes: Axes) -> Array:
    """Tell whether each cell's outlet lies in a polygon, or on a pixel above 0."""
    if not is_vector(lakes):
        raster = open_raster(lakes, "lakes", Reading(fallback_crs=axes.crs))
        x, y = pyproj.Transformer.from_crs(axes.wkt, raster.grid.wkt, always_xy=True).transform(cells["x"], cells["y"])
        pixels = raster.grid.pixels_holding(x, y)
        return sample_pixels(raster.grid, *pixels, lambda window: raster.read_values(window) > 0) > 0
    extent = axes.as_grid()
    vectors = open_vectors(lakes, "lakes", extent).choose_layer("--lakes", [POLYGON], [])
    if isinstance(lakes, str | os.PathLike):
        polygons = np.concatenate([part.geometries for part in vectors.read(extent, [], is_near_only=True)])
    else:
        polygons = lakes.set_crs(vectors.layers[0].wkt, allow_override=True).to_crs(axes.wkt).geometry.to_numpy()
    hits = shapely.STRtree(shapely.points(cells["x"], cells["y"])).query(polygons, "intersects")[1]
    return np.isin(np.arange(cells.size), hits)
