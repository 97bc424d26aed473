"""Choose a cell for each gauge that has a pixel."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from hydroscale._base import Array
from hydroscale._grid import Grid, as_indices, as_places
from hydroscale._hydrology.analysis.network import Network
from hydroscale._hydrology.points.search import SnapOptions
from hydroscale._kernels.upscaling.block import MOUTH_REACH
from .search import Found

Match = dict[str, Any]


def error_percent(found: Any, reported: Any) -> Any:
    return 100 * (found / reported - 1)


def choose_cells(
    batch: list[Found], places: Array, areas: Array, radius: Array, limits: SnapOptions, grid: Grid, network: Network
) -> Iterator[tuple[int, Match]]:
    """Choose among the river cells whose outlet lies on the fine river of each gauge, whose pixel is at `places`."""
    stems = {
        found.gauge: found.pixels[found.rivers == found.rivers[found.pixels["place"] == places[found.gauge]]]
        for found in batch
    }
    rows, columns = as_indices(_cells_near(np.concatenate([stem["place"] for stem in stems.values()]), grid, network))
    layers = (network.map(name).vindex[rows, columns] for name in (*network.outlet_names, "uparea"))
    x, y, totals = network.chunked.compute(*layers)
    pixel_rows, pixel_columns = grid.pixels_holding(x, y)
    outlets = np.where(totals >= limits.area, pixel_rows * grid.width + pixel_columns, -1)
    for gauge, stem in stems.items():
        _, on_stem, cells = np.intersect1d(stem["place"], outlets, return_indices=True)
        own, distances = stem["area"][stem["place"] == places[gauge]], stem["distance"][on_stem]
        # The fine area counts too, or a gauge whose reported area is off would be drawn past a confluence.
        errors, drifts = (abs(error_percent(totals[cells], area)) / limits.error for area in (areas[gauge], own))
        costs = np.where(errors <= 1, (errors + drifts) / 2 + distances / radius[gauge], np.inf)
        if np.isfinite(costs).any():
            cell = cells[costs.argmin()]
            match = {"row": rows[cell], "column": columns[cell]}
            match |= {"cell_x": network.axes.x[columns[cell]], "cell_y": network.axes.y[rows[cell]]}
            yield gauge, match | {"uparea": totals[cell], "distance": distances[costs.argmin()]}


def _cells_near(places: Array, grid: Grid, network: Network) -> Array:
    """Find the cells whose outlet may be one of the pixels."""
    axes, (pixel_rows, pixel_columns) = network.axes, np.divmod(places, grid.width)
    rows, columns = axes.locate(grid.x(pixel_columns), grid.y(pixel_rows))
    rows, columns = as_indices(np.unique(as_places(rows.clip(0), columns.clip(0))))
    down, right = np.array(list(product(range(-MOUTH_REACH, MOUTH_REACH + 1), repeat=2))).T
    rows, columns = rows[:, None] + down, columns[:, None] + right
    columns = columns % axes.period if axes.period else columns
    return np.unique(as_places(rows, columns)[axes.whole.holds(rows, columns)])
