"""Channel heads: given points, or the sources of flow lines."""

from typing import cast

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hydroscale._base import Array, InputError, warn
from hydroscale._engine.runtime import best_of_each, stage
from hydroscale._hydrology.conditioning import ELEVATION
from hydroscale._io.tables.vectors import LINE, POINT, Vectors, are_placed
from hydroscale._kernels.network import d8
from .inputs import HandInputs
from .products import DIRECTIONS, HEADS

LINES_AT_ONCE = 10_000
NODE_PRECISION = 1000  # ends of lines that round to the same such part of a pixel meet


def _warn_of_lost_points(inputs: HandInputs, results: dict[int, list[int]]) -> None:
    if inputs.heads and (lost := results[0]):
        warn(
            f"{inputs.heads.name} has {len(lost)} points off the DEM's land, the first being feature {lost[0]}. "
            "No stream starts from them."
        )


@stage(reads=[DIRECTIONS, ELEVATION], writes=[HEADS], then=_warn_of_lost_points)
def find_heads(inputs: HandInputs) -> list[int]:
    """Place the heads on the grid. Returns the numbers of the points that are of no use."""
    vectors = cast(Vectors, inputs.heads)
    (features,) = vectors.read(inputs.grid, [], is_near_only=False)
    parts, owners = shapely.get_parts(features.geometries, return_index=True)
    kinds = np.where(are_placed(parts), shapely.get_dimensions(parts), -1)
    points = shapely.get_coordinates(parts[kinds == POINT])
    is_usable = _codes_at(inputs, points) != d8.NODATA
    heads = np.concatenate([points[is_usable], _sources_of(inputs, parts[kinds == LINE])])
    if not heads.size:
        raise InputError(
            f"{vectors.name} has no point or line on the DEM's land in {inputs.grid}. Check the CRS of both."
        )
    rows, columns = inputs.grid.pixels_holding(*heads.T)
    HEADS.write(0, np.unique(rows * inputs.grid.width + columns))
    return features.numbers[owners[kinds == POINT][~is_usable]].tolist()


def _sources_of(inputs: HandInputs, lines: Array) -> Array:
    """Find the nodes at which lines only start or only end, but for the lowest of each network, its outlet.

    So it does not matter which way the lines were drawn. A river that enters the DEM has a source there.
    """
    chunks = (
        _ends_on_land(inputs, lines[start : start + LINES_AT_ONCE]) for start in range(0, lines.size, LINES_AT_ONCE)
    )
    ends = np.concatenate([np.empty((0, 2, 2)), *chunks]).reshape(-1, 2)
    if not ends.size:
        return ends
    rounded = np.rint(ends / float(inputs.grid.y_step) * NODE_PRECISION)
    _, examples, nodes = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    points, (starts, stops) = ends[examples], nodes.reshape(-1, 2).T
    _, networks = connected_components(
        coo_array((np.ones(starts.size), (starts, stops)), (len(points),) * 2), directed=False
    )
    tips = np.setxor1d(starts, stops)
    heights = ELEVATION.read_points(inputs, *inputs.grid.pixels_holding(*points[tips].T))
    return points[np.delete(tips, best_of_each(networks[tips], -heights, np.isin(tips, stops)))]


def _ends_on_land(inputs: HandInputs, lines: Array) -> Array:
    """Find the first and last point of each stretch over pixels that pass their water on."""
    lines = lines[shapely.intersects(lines, shapely.box(*inputs.grid.bounds))]
    points, owners = shapely.get_coordinates(shapely.segmentize(lines, float(inputs.grid.y_step)), return_index=True)
    owners = np.where(_codes_at(inputs, points) < d8.MOUTH, owners, -1)
    is_first, is_last = np.diff(owners, prepend=-1) != 0, np.diff(owners, append=-1) != 0
    return np.stack([points[is_first & (owners >= 0)], points[is_last & (owners >= 0)]], axis=1)


def _codes_at(inputs: HandInputs, points: Array) -> Array:
    rows, columns = inputs.grid.pixels_holding(*points.T)
    is_inside, codes = inputs.grid.whole.holds(rows, columns), np.full(len(points), d8.NODATA, np.uint8)
    codes[is_inside] = DIRECTIONS.read_points(inputs, rows[is_inside], columns[is_inside])
    return codes
