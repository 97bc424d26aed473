"""Draw the basins and rivers of a network."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps, pyplot
from matplotlib.collections import LineCollection

from hydroscale._hydrology.analysis import measures, regions, shapes
from hydroscale._hydrology.analysis.network import Network

MOST_PIXELS = 1500  # along a side of the basins' image
CELLS_PER_SOURCE = 2000  # by default a river starts where it drains this share of the land
RIVER_COLOUR = "#14508c"


def plot(network: Network, min_area: float | None, axes: Any) -> Any:
    areas, grid = measures.upstream_area(network), network.axes
    basins, stride = regions.basins(network, areas), math.ceil(max(grid.shape) / MOST_PIXELS)
    image, total = network.chunked.compute(basins[::stride, ::stride], (network.areas / 1e10).sum())
    rivers = shapes.streams(network, areas, total / CELLS_PER_SOURCE if min_area is None else min_area)
    axes = axes or pyplot.subplots(figsize=(9, 7), layout="constrained")[1]
    edges = (np.append(values[:-1:stride], values[-1]) for values in (grid.x_edges, grid.y_edges))
    tints = colormaps["Pastel2"]
    shown = np.ma.masked_where(image == 0, (image - 1) % tints.N)
    axes.pcolormesh(*edges, shown, cmap=tints, vmin=0, vmax=tints.N, rasterized=True)
    widths = 0.3 + 2.2 * np.sqrt(rivers["uparea"] / rivers["uparea"].max())
    lines = [shapely.get_coordinates(line) for line in rivers.geometry]
    axes.add_collection(LineCollection(lines, linewidths=widths.tolist(), colors=RIVER_COLOUR, capstyle="round"))
    west, south, east, north = grid.bounds
    if grid.crs.is_geographic:
        axes.set(xlabel="longitude", ylabel="latitude", aspect=1 / max(math.cos(math.radians(south + north) / 2), 0.1))
    else:
        unit = grid.crs.axis_info[0].unit_name
        axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})", aspect=1)
    axes.set(xlim=(west, east), ylim=(south, north))
    return axes
