"""A fine D8 raster as the scorer sees it: links, areas and lengths, found with none of hydroscale's code."""

from pathlib import Path

import numba
import numpy as np
import pyproj
import rasterio

STEPS = {1: (0, 1), 2: (1, 1), 4: (1, 0), 8: (1, -1), 16: (0, -1), 32: (-1, -1), 64: (-1, 0), 128: (-1, 1)}
ENDS = 0, 255
WGS84 = pyproj.Geod(ellps="WGS84")


class FineGrid:
    """A north-up raster of ESRI codes that does not wrap, held whole. Its pixels are numbered row by row."""

    def __init__(self, path: Path) -> None:
        with rasterio.open(path) as file:
            codes, self.transform, self.crs, nodata = file.read(1), file.transform, file.crs, file.nodata
        self.shape = codes.shape
        is_land = np.isin(codes, [code for code in (*STEPS, *ENDS) if code != nodata])
        self.downstream = links(codes, is_land)
        self.order = sources_first(self.downstream)
        if self.order.size < is_land.sum():
            raise ValueError(f"The directions in {path} have a loop.")
        self.row_areas, self.step_lengths = self._measure()
        self.areas = (is_land * self.row_areas[:, None]).ravel()
        self.upstream_areas = accumulate(self.downstream, self.order, self.areas)
        self.mouths = np.flatnonzero(self.downstream == np.arange(codes.size, dtype=np.int32))

    def locate(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The pixel at each point, or -1 off the grid."""
        rows, columns = (y - self.transform.f) // self.transform.e, (x - self.transform.c) // self.transform.a
        is_inside = (rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1])
        return np.where(is_inside, rows * self.shape[1] + columns, -1).astype(np.int64)

    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """The x of each column and the y of each row."""
        rows, columns = (np.arange(size) + 0.5 for size in self.shape)
        return self.transform.c + columns * self.transform.a, self.transform.f + rows * self.transform.e

    def _measure(self) -> tuple[np.ndarray, np.ndarray]:
        """By row: a pixel's m2, and the metres of a step by its rows (-1 to 1) and columns (0 or 1)."""
        width, height, y = self.transform.a, -self.transform.e, self.centres()[1]
        down, across, y_from = np.broadcast_arrays(np.arange(-1, 2)[:, None], np.arange(2), y[:, None, None])
        if not self.crs.is_geographic:
            metres = self.crs.linear_units_factor[1]
            return np.full(y.size, width * height * metres**2), np.hypot(down * height, across * width) * metres
        cylinder = pyproj.Proj(proj="cea", ellps="WGS84")  # which keeps areas
        east, north = cylinder(np.full(y.size, width), y + height / 2)
        south = cylinder(np.full(y.size, width), y - height / 2)[1]
        return east * (north - south), WGS84.inv(0.0 * across, y_from, across * width, y_from - down * height)[2]


def links(codes: np.ndarray, is_land: np.ndarray) -> np.ndarray:
    """The place that each one drains to: itself at an end or where it points off the land, and -1 off land."""
    height, width = codes.shape
    downstream = np.where(is_land.ravel(), np.arange(codes.size, dtype=np.int32), -1)
    padded = np.pad(is_land, 1)
    for code, (down, right) in STEPS.items():
        is_linked = is_land & (codes == code) & padded[1 + down :, 1 + right :][:height, :width]
        downstream[is_linked.ravel()] += down * width + right
    return downstream


@numba.njit(cache=True)
def sources_first(downstream: np.ndarray) -> np.ndarray:
    """The land in an order in which each place follows all that drain to it. Places on a loop are left out."""
    waiting = np.zeros(downstream.size, np.int32)
    for place, below in enumerate(downstream):
        if below >= 0 and below != place:
            waiting[below] += 1
    order, count = np.empty(downstream.size, np.int32), 0
    for start in range(downstream.size):
        place = start
        while downstream[place] >= 0 and waiting[place] == 0:
            order[count], waiting[place] = place, -1
            count += 1
            place = downstream[place]
            waiting[place] -= 1
    return order[:count]


@numba.njit(cache=True)
def accumulate(downstream: np.ndarray, order: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The sum over each place and all upstream."""
    sums = values.copy()
    for place in order:
        if downstream[place] != place:
            sums[downstream[place]] += sums[place]
    return sums


@numba.njit(cache=True)
def first_reached(downstream: np.ndarray, order: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """For each place the index of the first of the marked places on its path, itself included, or -1."""
    reached = np.full(downstream.size, -1, np.int32)
    reached[marked] = np.arange(marked.size)
    for place in order[::-1]:
        if reached[place] < 0:
            reached[place] = reached[downstream[place]]
    return reached


@numba.njit(cache=True)
def reaches(downstream: np.ndarray, outlets: np.ndarray, step_lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The steps and the metres from each outlet down to the next one, or to the mouth."""
    width, steps, lengths = downstream.size // len(step_lengths), np.zeros_like(outlets), np.zeros(outlets.size)
    is_outlet = np.zeros(downstream.size, np.bool_)
    is_outlet[outlets] = True
    for index in range(outlets.size):
        pixel = outlets[index]
        while downstream[pixel] != pixel:
            below, row = downstream[pixel], pixel // width
            steps[index] += 1
            lengths[index] += step_lengths[row, below // width - row + 1, abs(below % width - pixel % width)]
            if is_outlet[below]:
                break
            pixel = below
    return steps, lengths
