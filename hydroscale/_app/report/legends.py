"""The classes and colours of the rasters."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_hex
from matplotlib.ticker import MaxNLocator

from hydroscale._base import Array
from hydroscale._workflows.coarse.evaluate.coarse import WRONG

Classified = tuple[Array, dict[str, object]]

LAND = "#f1efe8"
ERROR_EDGES = [0.001, WRONG, 0.1, 0.5]  # of the relative error in upstream area, either way
ERROR_TICKS = ["-50", "-10", "-1", "-0.1", "0.1", "1", "10", "50"]
ERROR_LABELS = ["below -50 %", *(f"{low} to {high} %" for low, high in pairwise(ERROR_TICKS)), "above 50 %"]
# Purple and green stay apart for colour-blind readers, and apart from the rivers' blue and orange.
ERROR_COLOURS = ["#5b1a6e", "#9153a8", "#c2a5cf", "#e6dbe8", LAND, "#dbe9d3", "#9bd096", "#43a055", "#0f5f2b"]
ERROR_CLASSES = len(ERROR_COLOURS)
MISMATCH_EDGES = [0.01, 0.05, 0.2]
MISMATCHES = {"< 1 %": "#1b8a4b", "< 5 %": "#c4e89a", "< 20 %": "#f7a8d2", "more": "#a3085f"}
WATERSHEDS = {"Only the point's": "#1769c4", "Only its cell's": "#e0560b", "Both": "#9aa5b1"}
SHADES = 15  # odd, so that the middle one is flat ground
TERRAIN = LinearSegmentedColormap.from_list("terrain", ["#c9dfb8", "#e9eac2", "#e6cfa1", "#c9a88a", "#ece6e1"])


def error_classes(relative: Array) -> Array:
    """Classify relative errors in area, from 0 for the largest shortfall. The middle class is that of no error."""
    sizes = np.digitize(np.abs(relative), ERROR_EDGES, right=True)
    return len(ERROR_EDGES) + np.where(relative < 0, -sizes, sizes)


def area_errors(keys: Array) -> Classified:
    """Colour the cells by their error in area. A key is a cell's grade times the number of classes, plus its class."""
    legend = {"colours": ERROR_COLOURS, "labels": ERROR_LABELS, "ticks": ERROR_TICKS}
    return _on_land(keys, np.nan_to_num(keys) % ERROR_CLASSES), dict(legend)


def shades(heights: Array) -> Classified:
    """Shade the relief as if lit from the north-west, stretched so that plains show theirs as mountains do."""
    padded = np.pad(heights.astype(np.float64), 1, mode="edge")
    facing = np.nan_to_num(padded[1:-1, 2:] - padded[1:-1, :-2] + padded[2:, 1:-1] - padded[:-2, 1:-1])
    steep = np.percentile(np.abs(facing[facing != 0]), 90) if facing.any() else 1
    return _on_land(heights, np.rint((1 + np.tanh(facing / steep * 0.8)) * (SHADES // 2))), {"shades": SHADES}


def elevations(heights: Array) -> Classified:
    return _between(heights, _even_edges(heights), TERRAIN, "m")


def heights_above_drainage(heights: Array) -> Classified:
    return _between(heights, [0.5, 1, 2, 5, 10, 20, 50], _faded("YlGnBu", 0.9, 0), "m")


def slopes(values: Array) -> Classified:
    return _between(values * 100, [0.1, 0.5, 1, 2, 5, 10, 20, 50], _faded("YlOrBr", 0, 0.9), "%")


def widths(values: Array) -> Classified:
    return _between(values, [1, 30, 100, 300, 1000, 3000], _faded("PuRd", 0, 1), "m")


def upstream_areas(km2: Array) -> Classified:
    return _between(km2, _decades(km2), _faded("YlGnBu", 0, 1), "km²")


def sums(values: Array) -> Classified:
    return _between(values, _even_edges(values) if (values < 0).any() else _decades(values), _faded("PuBuGn", 0, 1), "")


def regions(numbers: Array) -> Classified:
    """Colour regions by their ids. Those only tell neighbours apart, so the colours repeat and have no labels."""
    colours = [to_hex(colormaps["Set3"](index)) for index in range(colormaps["Set3"].N)]
    return _on_land(numbers, np.nan_to_num(numbers) % len(colours)), {"colours": colours, "labels": [], "ticks": []}


def _on_land(values: Array, classes: Array) -> Array:
    return np.where(np.isnan(values), 0, classes + 1).astype(np.uint8)


def _between(values: Array, edges: Sequence[float], colours: Colormap, unit: str) -> Classified:
    ticks = [
        f"{edge:g}" if 1e-3 <= abs(edge) < 1e5 or not edge else f"{edge:.3g}".replace("e+0", "e") for edge in edges
    ]
    ranges = [f"under {ticks[0]}", *(f"{low} to {high}" for low, high in pairwise(ticks)), f"{ticks[-1]} or more"]
    return _on_land(values, np.digitize(values, edges)), {
        "colours": [to_hex(colour) for colour in colours(np.linspace(0, 1, len(ranges)))],
        "labels": [f"{text} {unit}".strip() for text in ranges],
        "ticks": ticks,
    }


def _faded(name: str, first: float, last: float) -> Colormap:
    return LinearSegmentedColormap.from_list(name, colormaps[name](np.linspace(first, last, 16)))


def _even_edges(values: Array) -> list[float]:
    known = values[np.isfinite(values)]
    edges = np.asarray(MaxNLocator(9).tick_values(*(np.percentile(known, [0.5, 99.5]) if known.size else (0, 1))))
    return edges[1:-1].tolist() or edges[:1].tolist()


def _decades(values: Array) -> list[float]:
    known = np.log10(values[np.isfinite(values) & (values > 0)])
    top, bottom = (int(np.floor(known.max())), int(np.ceil(known.min()))) if known.size else (0, 0)
    return [10.0**power for power in range(min(max(bottom, top - 7), top), top + 1)]
