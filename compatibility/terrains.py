"""Write the inputs of the made cases. They grow from seeds, with none of hydroscale's code."""

import heapq
from pathlib import Path
from typing import NamedTuple

import geopandas
import numpy as np
import pandas as pd
import rasterio
import shapely
import xarray as xr
from rasterio.transform import Affine
from scipy import ndimage

STEPS = {1: (0, 1), 2: (1, 1), 4: (1, 0), 8: (1, -1), 16: (0, -1), 32: (-1, -1), 64: (-1, 0), 128: (-1, 1)}
MOUTH, SINK, SEA, MISSING = 0, 255, 247, -9999


class Place(NamedTuple):
    """A north-up grid."""

    shape: tuple[int, int]
    west: float
    north: float
    step: float
    crs: str = "EPSG:4326"

    def centre(self, row: float, column: float) -> tuple[float, float]:
        return self.west + (column + 0.5) * self.step, self.north - (row + 0.5) * self.step

    def box(self, top: int, bottom: int, left: int, right: int) -> tuple[float, float, float, float]:
        return *self.centre(bottom - 0.5, left - 0.5), *self.centre(top - 0.5, right - 0.5)

    def coarser(self, factor: float) -> "Place":
        """A grid of other pixels that covers this one."""
        shape = int(self.shape[0] / factor) + 1, int(self.shape[1] / factor) + 1
        return self._replace(shape=shape, step=self.step * factor)


# The blocks in which methods work start at the origin, so a grid around it lies across four of them.
COAST = Place((150, 190), -90 / 1200, 70 / 1200, 1 / 1200)
PLAIN = Place((110, 130), -1800, 1500, 30, "EPSG:5070")
GLOBE = Place((20, 360), -180, 60, 1)
WIDE = Place((560, 1100), 9.5, 60.25, 1 / 1200)  # more than one chunk of a store, and one patch of an export
PLACES = {"coast": COAST, "plain": PLAIN, "globe": GLOBE, "wide": WIDE}
CRATERS = (45, 130), (105, 60)  # on the coast
SEAM = 40  # the tile for which the faults lie across seams


class Rivers(NamedTuple):
    """A drainage network. Its pixels are numbered row by row."""

    codes: np.ndarray
    downstream: np.ndarray  # -1 at an end
    counts: np.ndarray  # pixels upstream


def write_all(folder: Path) -> None:
    """Write a folder of inputs for each place."""
    for seed, (name, place) in enumerate(PLACES.items()):
        own, random = folder / name, np.random.default_rng(seed)
        own.mkdir(parents=True)
        heights = _heights(place, random)
        rivers = _drain(heights, wraps=place is GLOBE)
        _write_layers(own, place, heights, rivers, random)
        if place in (COAST, PLAIN):
            _write_water(own, place, rivers, random)
            _write_rivers(own, place, heights, rivers)
        if place is COAST:
            _write_faults(own, rivers.codes, random)
            _write_tiles(own / "merit", heights, rivers.codes)
            _write_edits(own)
        if place is not PLAIN:
            _write_runoff(own, place, random)


def _noise(shape: tuple[int, int], random: np.random.Generator, width: float) -> np.ndarray:
    smooth = ndimage.gaussian_filter(random.standard_normal(shape), width, mode=("reflect", "wrap"))
    return smooth / smooth.std()


def _heights(place: Place, random: np.random.Generator) -> np.ndarray:
    """Hills with pits and terraces. All but the plain have a sea, and the coast has two deep craters."""
    rows, columns = np.indices(place.shape)
    heights = sum(_noise(place.shape, random, width) * width for width in (1, 3, 9))
    if place is GLOBE:
        heights = 10 * heights + 30 * rows
    else:
        heights += 0.5 * columns + 0.5 * abs(rows - place.shape[0] / 2)
    heights = np.where(_noise(place.shape, random, 12) > 0.6, (heights / 4).round() * 4, heights.round(1))
    heights -= np.quantile(heights, 0.06)
    if place is PLAIN:
        return (heights / 4 + 100).astype("f4")
    heights[heights < 0] = np.nan
    if place is COAST:
        for row, column in CRATERS:
            heights -= (60 * np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / 80)).round(1)
    return heights.astype("f4")


def _drain(heights: np.ndarray, wraps: bool) -> Rivers:
    """Flood the land from its shore, or from its lowest pixel, and from one inland sink."""
    (height, width), is_land = heights.shape, np.isfinite(heights)
    codes, downstream = np.full(heights.shape, SEA, "u1"), np.full(heights.size, -1)
    codes[is_land & ndimage.binary_dilation(~is_land, np.ones((3, 3)))] = MOUTH
    codes.flat[np.nanargmin(heights)] = MOUTH
    if is_land[height // 5, width * 4 // 5]:
        codes[height // 5, width * 4 // 5] = SINK
    levels, is_open, order = heights.tolist(), (is_land & (codes == SEA)).tolist(), []
    queue = sorted((levels[row][column], row, column) for row, column in np.argwhere(codes != SEA).tolist())
    while queue:
        _, row, column = heapq.heappop(queue)
        order.append(row * width + column)
        for code, (down, right) in STEPS.items():
            above, beside = row - down, (column - right) % width if wraps else column - right
            if 0 <= above < height and 0 <= beside < width and is_open[above][beside]:
                is_open[above][beside], codes[above, beside] = False, code
                downstream[above * width + beside] = order[-1]
                heapq.heappush(queue, (levels[above][beside], above, beside))
    counts = is_land.ravel().astype(int)
    for pixel in reversed(order):
        if downstream[pixel] >= 0:
            counts[downstream[pixel]] += counts[pixel]
    return Rivers(codes, downstream, counts.reshape(heights.shape))


def _save(path: Path, place: Place, values: np.ndarray, nodata: float | None = None) -> None:
    if values.dtype.kind == "f":
        values, nodata = np.nan_to_num(values, nan=MISSING).astype("f4"), MISSING
    transform = Affine(place.step, 0, place.west, 0, -place.step, place.north)
    form = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype, "nodata": nodata}
    with rasterio.open(path, "w", driver="GTiff", crs=place.crs, transform=transform, **form) as file:
        file.write(values, 1)


def _pixel_km2(place: Place) -> float:
    """Near enough, for the projected grid and for one at the equator."""
    return (place.step / 1000 if place is PLAIN else place.step * 110.95) ** 2


def _write_layers(folder: Path, place: Place, heights: np.ndarray, rivers: Rivers, random: np.random.Generator) -> None:
    _save(folder / "dir.tif", place, rivers.codes, SEA)
    _save(folder / "elv.tif", place, heights)
    _save(folder / "upa.tif", place, np.where(rivers.counts, rivers.counts * _pixel_km2(place), np.nan))
    is_measured = (rivers.counts > 150) & (random.random(place.shape) < 0.8)
    _save(folder / "wth.tif", place, is_measured * np.sqrt(rivers.counts) * random.uniform(0.5, 1.5, place.shape))
    weights = random.standard_normal(place.shape) * 10.0 ** random.integers(-6, 6, place.shape)
    _save(folder / "weights.tif", place, np.where(random.random(place.shape) < 0.01, np.nan, weights))
    holes = ndimage.binary_dilation(random.random(place.shape) < 0.001, iterations=3)
    _save(folder / "voids.tif", place, np.where(holes, np.nan, heights))
    _save(folder / "like.tif", place.coarser(7.5), np.zeros(place.coarser(7.5).shape, "u1"))


def _write_water(folder: Path, place: Place, rivers: Rivers, random: np.random.Generator) -> None:
    lakes, other = _noise(place.shape, random, 5) > 1.7, place.coarser(1.7)
    water = lakes | ndimage.binary_dilation(rivers.counts > 1500)
    _save(folder / "lakes.tif", place, lakes.astype("u1"))
    _save(folder / "water.tif", place, water.astype("u1"))
    _save(folder / "shares.tif", place.coarser(0.5), (_noise(place.coarser(0.5).shape, random, 6) - 1).clip(0, 1))
    _save(folder / "ice.tif", place, (_noise(place.shape, random, 8) > 1).astype("u1"))
    for name in ("occurrence", "likelihood", "trees"):
        _save(folder / f"{name}.tif", other, (60 * _noise(other.shape, random, 3)).clip(0, 100).astype("u1"))
    _save(folder / "cover.tif", other, np.digitize(_noise(other.shape, random, 3), [-0.5, 0.5]).astype("u1") + 1)
    pd.DataFrame({"class": [1, 2, 3], "manning": [0.03, 0.07, 0.12]}).to_csv(folder / "lookup.csv", index=False)


def _write_rivers(folder: Path, place: Place, heights: np.ndarray, rivers: Rivers) -> None:
    """Write the streams as a mask, as points and as lines with their catchments, and gauges and surveys on them."""
    counts, below, width = rivers.counts.ravel(), rivers.downstream, place.shape[1]
    is_stream = counts >= 300
    donors = np.bincount(below[is_stream & (below >= 0)], minlength=counts.size)
    lines = []
    for start in np.flatnonzero(is_stream & (donors != 1) & (below >= 0)):
        path = [start, below[start]]
        while donors[path[-1]] == 1 and below[path[-1]] >= 0:
            path.append(below[path[-1]])
        lines.append(shapely.LineString([place.centre(*divmod(pixel, width)) for pixel in path]))
    ids = 1000 + np.arange(len(lines))
    heads = [shapely.Point(place.centre(*divmod(pixel, width))) for pixel in np.flatnonzero(is_stream & (donors == 0))]
    middles = shapely.multipoints(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    kinds = np.resize(["river", "stream", "canal"], len(lines))
    vectors = {
        "heads": ({}, heads),
        "lines": ({"COMID": ids, "SLOPE": ids % 7 / 1000, "width": ids % 5 * 20.0 + 10}, lines),
        "catchments": ({"FEATUREID": ids}, list(shapely.voronoi_polygons(middles, ordered=True).geoms)),
        "waterways": ({"waterway": [*kinds, "riverbank"]}, [*lines, shapely.box(*place.box(30, 45, 70, 90))]),
    }
    for name, (columns, shapes) in vectors.items():
        geopandas.GeoDataFrame(columns, geometry=shapes, crs=place.crs).to_file(folder / f"{name}.gpkg")
    _save(folder / "streams.tif", place, is_stream.reshape(place.shape).astype("u1"))

    pixels = np.flatnonzero(is_stream)[::23]
    rows, columns = np.divmod(pixels, width)
    x, y = place.centre(rows + pixels % 3 - 1, columns + pixels % 5 - 2)
    areas = counts[pixels] * _pixel_km2(place) * np.resize([1, 1.04, 0.9, 50, np.nan], pixels.size)
    pd.DataFrame({"id": pixels, "x": x, "y": y, "area": areas}).to_csv(folder / "gauges.csv", index=False)
    survey = [
        (section, *place.centre(row + step, column), heights[row + step, column] - 1 + 0.5 * abs(step))
        for section, (row, column) in enumerate(zip(rows, columns, strict=True))
        if 4 <= row < place.shape[0] - 4
        for step in range(-4, 5)
    ]
    pd.DataFrame(survey, columns=["section", "x", "y", "elevation"]).to_csv(folder / "sections.csv", index=False)
    gaugings = [(reach, stage, 9 * reach * stage**1.7) for reach in (1, 2, 5) for stage in (0.5, 1, 1.5, 2, 3)]
    pd.DataFrame(gaugings, columns=["reach", "stage", "discharge"]).to_csv(folder / "gaugings.csv", index=False)
    forecast = {"reach": [*range(1, 21), 99999], "discharge": [*np.geomspace(0.1, 1e7, 20), 1]}
    pd.DataFrame(forecast).to_csv(folder / "forecast.csv", index=False)


def _write_faults(folder: Path, sound: np.ndarray, random: np.random.Generator) -> None:
    codes = sound.copy()
    strays = (random.random(codes.shape) < 0.02) & (codes != SEA)
    codes[strays] = random.choice(list(STEPS), strays.sum())
    for top, left in ((SEAM - 1, 2 * SEAM - 1), (2 * SEAM - 1, 3 * SEAM - 1)):  # around the corner of four tiles
        codes[top : top + 2, left : left + 2] = [[1, 4], [64, 16]]
    codes[20, 70:131], codes[20:100, 131], codes[100, 71:132], codes[21:101, 70] = 1, 4, 16, 64  # through nine tiles
    codes[3 * SEAM - 1, 4 * SEAM - 1 : 4 * SEAM + 1] = 2, 8  # a crossing on a corner
    codes[0, 150:155], codes[60, 170:173] = 64, 3
    _save(folder / "faults.tif", COAST, codes, SEA)
    ldd = np.full(256, 255, "u1")
    ldd[[*STEPS, MOUTH, SINK]] = 6, 3, 2, 1, 4, 7, 8, 9, 5, 5
    _save(folder / "ldd.tif", COAST, ldd[sound], 255)


def _write_tiles(folder: Path, heights: np.ndarray, codes: np.ndarray) -> None:
    """Write the coast as four files with MERIT Hydro's names, which meet at the origin."""
    folder.mkdir()
    for north, rows in (("n00", slice(0, 70)), ("s05", slice(70, None))):
        for east, columns in (("w005", slice(0, 90)), ("e000", slice(90, None))):
            west, top = COAST.centre(rows.start - 0.5, columns.start - 0.5)
            place = COAST._replace(west=west, north=top)
            _save(folder / f"{north}{east}_dir.tif", place, codes[rows, columns], SEA)
            _save(folder / f"{north}{east}_elv.tif", place, heights[rows, columns])


def _write_edits(folder: Path) -> None:
    channel = shapely.LineString([COAST.centre(*pixel) for pixel in ((20, 170), (50, 100), (85, 70), (75, 30))])
    shapes = [*(shapely.Point(COAST.centre(*pixel)) for pixel in (*CRATERS, (130, 150))), channel]
    edits = {"action": ["drain", "keep", "keep", "channel"]}
    geopandas.GeoDataFrame(edits, geometry=shapes, crs=COAST.crs).to_file(folder / "edits.gpkg")


def _write_runoff(folder: Path, place: Place, random: np.random.Generator) -> None:
    grid = place.coarser(23) if place is not GLOBE else GLOBE._replace(shape=(4, 72), step=5, west=0)
    x, y = grid.centre(np.arange(grid.shape[0]), np.arange(grid.shape[1]))
    rates = random.gamma(2, 2, (4, *grid.shape)) - 0.1
    rates[1, 2, 3] = np.nan
    axes = {"time": pd.date_range("2020-01-01", periods=4), "lat": y, "lon": x}
    xr.DataArray(rates, axes, name="runoff", attrs={"units": "mm/day"}).to_netcdf(folder / "runoff.nc")
