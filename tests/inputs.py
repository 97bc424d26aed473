"""Made-up networks, as arrays and files."""

import heapq

import geopandas
import numpy as np
import rioxarray  # noqa: F401
import xarray as xr
from hypothesis import strategies as st
from rasterio.transform import from_origin
from scipy import ndimage

STEPS = {1: (0, 1), 2: (1, 1), 4: (1, 0), 8: (1, -1), 16: (0, -1), 32: (-1, -1), 64: (-1, 0), 128: (-1, 1)}
MOUTH, SINK, SEA = 0, 255, 247


def terrain(shape, seed, smoothness=2):
    noise = np.random.default_rng(seed).standard_normal(shape)
    return (100 * ndimage.gaussian_filter(noise, smoothness, mode="wrap") + noise).astype(np.float32)


def network(shape, seed=0, sea=0.1, ends=4, smoothness=2, wraps=False):
    """Rivers grown by flooding a terrain from a few ends: mouths, sinks and pixels that point off the land."""
    random, heights = np.random.default_rng(seed), terrain(shape, seed, smoothness)
    is_open = heights >= np.quantile(heights, sea)
    codes = np.full(shape, SEA, np.uint8)

    def around(row, column):
        for code, (down, right) in STEPS.items():
            yield code, row - down, (column - right) % shape[1] if wraps else column - right

    def is_inside(row, column):
        return 0 <= row < shape[0] and 0 <= column < shape[1]

    while is_open.any():
        queue = []
        for row, column in random.permutation(np.argwhere(is_open))[:ends].tolist():
            outward = [
                (code << 4 | code >> 4) & 255
                for code, *other in around(row, column)
                if not is_inside(*other) or heights[tuple(other)] < np.quantile(heights, sea)
            ]
            codes[row, column], is_open[row, column] = random.choice([MOUTH, SINK, *outward]), False
            heapq.heappush(queue, (heights[row, column], row, column))
        while queue:
            for code, row, column in around(*heapq.heappop(queue)[1:]):
                if is_inside(row, column) and is_open[row, column]:
                    codes[row, column], is_open[row, column] = code, False
                    heapq.heappush(queue, (heights[row, column], row, column))
    return codes


def zigzag(length):
    """One river that crosses the line between columns 1 and 2 at every step."""
    codes = np.full((length, 4), SEA, np.uint8)
    codes[0::2, 1], codes[1::2, 2] = 2, 8
    return codes


def placed(values, west=10.0, north=50.0, step=1 / 1200, crs="EPSG:4326"):
    rows, columns = (np.arange(size) + 0.5 for size in values.shape)
    array = xr.DataArray(values, {"y": north - rows * step, "x": west + columns * step}, ("y", "x"))
    return array.rio.write_crs(crs).rio.write_transform(from_origin(west, north, step, step))


def saved(path, values, nodata=None, **position):
    path.parent.mkdir(parents=True, exist_ok=True)
    placed(values, **position).rio.write_nodata(nodata).rio.to_raster(path)
    return path


def _shape_and_position(random, largest):
    """Draw a grid. Those at the origin lie across four blocks of every level, and some circle the globe."""
    shape = tuple(random.integers(1, largest, 2).tolist())
    kind = random.choice(["north", "origin", "origin", "projected", "globe"])
    if kind == "globe":
        shape = min(shape[0], 14), int(random.choice([36, 72, 144]))
    position = {
        "north": {"west": 10, "north": 70},
        "origin": {"west": -(shape[1] // 2) / 1200, "north": shape[0] // 2 / 1200},
        "projected": {"west": -600, "north": 900, "step": 30, "crs": "EPSG:5070"},
        "globe": {"west": -180, "north": 70, "step": 360 / shape[1]},
    }[kind]
    return shape, position, kind == "globe"


@st.composite
def networks(draw, largest=70):
    seed = draw(st.integers(0, 10**6))
    random = np.random.default_rng(seed)
    shape, position, wraps = _shape_and_position(random, largest)
    options = {"sea": [0, 0.1, 0.5], "ends": [1, 5, 40], "smoothness": [0.3, 1, 3]}
    chosen = {name: random.choice(values) for name, values in options.items()}
    return placed(network(shape, seed, wraps=wraps, **chosen), **position)


@st.composite
def dems(draw, largest=50):
    """Georeferenced terrains, from rough to terraced and wholly flat. The sea lies anywhere, not where they are low."""
    seed = draw(st.integers(0, 10**6))
    random = np.random.default_rng(seed)
    shape, position, _ = _shape_and_position(random, largest)
    terrace = random.choice([0.01, 0.01, 1, 8, 8, 1000])
    heights = (np.round(terrain(shape, seed, random.choice([1, 3])) / terrace) * terrace).astype(np.float32)
    coast = terrain(shape, seed + 1)
    return placed(np.where(coast < np.quantile(coast, random.choice([0, 0.03, 0.3])), np.nan, heights), **position)


def projected(values, step=100):
    """Put values on a grid whose pixels have their centres at x = (column + 0.5) step, y = -(row + 0.5) step."""
    return placed(np.asarray(values, np.float32), west=0, north=0, step=step, crs="EPSG:5070")


def centre(row, column):
    """The x and y of the centre of a pixel of `projected`."""
    return 100 * column + 50, -100 * row - 50


def features(*geometries, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(geometries), crs="EPSG:5070")


cuts = st.integers(2, 4)  # tiles along the longer side


def tile_of(dem, cuts):
    return max(dem.shape) // cuts + 1


def valley(bottom=0, side=0.2, rows=60, half_width=100, fall=0.001):
    """A DEM of 1 m pixels that falls south, and its stream. Its flat bottom is 2 * bottom + 1 pixels wide."""
    row, column = np.indices((rows, 2 * half_width + 1))
    offset = abs(column - half_width)
    rise = side * offset if bottom == 0 else side * (offset - bottom - 0.5).clip(0)
    return projected(10 + rise - fall * row, step=1), projected(offset == 0, step=1)
