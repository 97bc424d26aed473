"""What the page shows of one grid."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from hydroscale._base import Array
from hydroscale._grid import Axes, Window
from .packing import Packed
from .subjects import Stored, Subject

AXES_SHARE = 0.04  # of an allowance
BYTES_PER_KNOT = 36
LARGEST_LISTED = 5


@dataclass(eq=False)
class Sheet:
    subject: Subject
    grid: Stored
    drawing: Packed  # for the map's script
    figures: dict[str, Any]
    notes: list[str] = field(default_factory=list)  # on what was thinned
    places: list[dict[str, Any]] = field(default_factory=list)  # the worst basins of a level, or the largest
    lost: list[dict[str, Any]] = field(default_factory=list)  # fine basins that a level does not resolve
    erroneous: list[dict[str, Any]] = field(default_factory=list)  # such cells on a level's largest rivers
    distribution: list[int] = field(default_factory=list)  # cells by class of area error
    worst_points: list[dict[str, Any]] = field(default_factory=list)  # of the gauges, dams and lakes with a cell
    lost_points: list[dict[str, Any]] = field(default_factory=list)  # the first of those with none


@dataclass
class Contents:
    subjects: list[Subject]
    levels: list[Sheet] = field(default_factory=list)
    fine_stores: list[Sheet] = field(default_factory=list)
    fine_rivers: list[Packed] = field(default_factory=list)  # a level's drawing names its own by index


def frame_of(axes: Axes, land: list[Window], allowance: int) -> Packed:
    """Describe for the map's script where a grid lies, and the box around its land."""
    hull = reduce(Window.hull, land) if land else axes.whole
    most = max(int(allowance * AXES_SHARE) // (2 * BYTES_PER_KNOT), 2)
    return {
        "axes": {"x": _knots(axes.x_edges, most), "y": _knots(axes.y_edges, most), "wraps": bool(axes.period)},
        "land": [float(edge) for edge in axes.cropped(hull).bounds],
        "isGeographic": bool(axes.crs.is_geographic),
        "metresPerUnit": None if axes.crs.is_geographic else _metres_per_unit(axes, (hull.top + hull.bottom) // 2),
    }


def _metres_per_unit(axes: Axes, row: int) -> float:
    """Measure a unit of x on the ground, since the scale bar lies along a row."""
    return float(axes.crs.axis_info[0].unit_conversion_factor * axes.scales.across[row])


def _knots(edges: Array, most: int) -> dict[str, list[float]]:
    """Pick edges of cells, between which the page interpolates."""
    steps = np.diff(edges)
    count = 2 if np.allclose(steps, steps[0], rtol=1e-5, atol=0) else min(edges.size, most)
    indices = np.linspace(0, edges.size - 1, count).round().astype(np.int64)
    return {"indices": indices.tolist(), "edges": edges[indices].tolist()}


def largest_in(window: Window, is_chosen: Array, uparea: Array) -> list[tuple[float, int, int]]:
    """List the area, row and column of those chosen cells of a part that drain the most."""
    rows, columns = np.nonzero(is_chosen)
    areas = uparea[rows, columns]
    largest = np.argsort(-areas, kind="stable")[:LARGEST_LISTED]
    return [(float(areas[at]), int(rows[at]) + window.top, int(columns[at]) + window.left) for at in largest]


def largest_of(found: Iterable[list[Any]], axes: Axes) -> list[dict[str, Any]]:
    """Make the rows of a table of the largest cells, from what `largest_in` found in all parts."""
    largest = sorted(found, key=lambda cell: (-cell[0], *cell[1:]))[:LARGEST_LISTED]
    return [{"area": area, "at": position(axes, row, column)} for area, row, column in largest]


def position(axes: Axes, row: int, column: int) -> dict[str, float]:
    return {"x": float(axes.x[column]), "y": float(axes.y[row])}
