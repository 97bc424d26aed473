"""Channel heads: given points, or the sources of flow lines."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hydroscale._base.errors import InputError
from hydroscale._base.types import Array
from hydroscale._io.tables.vectors import LINE, POINT, Vectors, are_placed
from hydroscale._kernels.network import d8
from hydroscale._workflows.floods.hand.plan import HandPlan
from hydroscale._workflows.floods.hand.reaches import best_of_each

LINES_AT_ONCE = 10_000
NODE_PRECISION = 1000  # ends of lines that round to the same such part of a pixel meet


def find_heads(task: tuple[HandPlan, Vectors], _: int) -> list[int]:
    """Save the heads. Returns the numbers of the points that are of no use."""
    plan, vectors = task
    (features,) = vectors.read(plan.grid, [], is_near_only=False)
    parts, owners = shapely.get_parts(features.geometries, return_index=True)
    kinds = np.where(are_placed(parts), shapely.get_dimensions(parts), -1)
    points = shapely.get_coordinates(parts[kinds == POINT])
    is_usable = _codes_at(plan, points) != d8.NODATA
    heads = np.concatenate([points[is_usable], _sources_of(plan, parts[kinds == LINE])])
    if not heads.size:
        raise InputError(
            f"{vectors.name} has no point or line on the DEM's land in {plan.grid}. Check the CRS of both."
        )
    rows, columns = plan.grid.pixels_holding(*heads.T)
    plan.scratch.save("heads", 0, np.unique(rows * plan.grid.width + columns))
    return features.numbers[owners[kinds == POINT][~is_usable]].tolist()


def _sources_of(plan: HandPlan, lines: Array) -> Array:
    """The nodes at which lines only start or only end, but for the lowest of each network, which is its outlet.

    So it does not matter which way the lines were drawn. A river that enters the DEM has a source there.
    """
    chunks = (
        _ends_on_land(plan, lines[start : start + LINES_AT_ONCE]) for start in range(0, lines.size, LINES_AT_ONCE)
    )
    ends = np.concatenate([np.empty((0, 2, 2)), *chunks]).reshape(-1, 2)
    if not ends.size:
        return ends
    rounded = np.rint(ends / float(plan.grid.y_step) * NODE_PRECISION)
    _, examples, nodes = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    points, (starts, stops) = ends[examples], nodes.reshape(-1, 2).T
    _, networks = connected_components(
        coo_array((np.ones(starts.size), (starts, stops)), (len(points),) * 2), directed=False
    )
    tips = np.setxor1d(starts, stops)
    heights = plan.elevation.read_points(*plan.grid.pixels_holding(*points[tips].T))
    return points[np.delete(tips, best_of_each(networks[tips], -heights, np.isin(tips, stops)))]


def _ends_on_land(plan: HandPlan, lines: Array) -> Array:
    """The first and last point of each stretch over pixels that pass their water on."""
    lines = lines[shapely.intersects(lines, shapely.box(*plan.grid.bounds))]
    points, owners = shapely.get_coordinates(shapely.segmentize(lines, float(plan.grid.y_step)), return_index=True)
    owners = np.where(_codes_at(plan, points) < d8.MOUTH, owners, -1)
    is_first, is_last = np.diff(owners, prepend=-1) != 0, np.diff(owners, append=-1) != 0
    return np.stack([points[is_first & (owners >= 0)], points[is_last & (owners >= 0)]], axis=1)


def _codes_at(plan: HandPlan, points: Array) -> Array:
    rows, columns = plan.grid.pixels_holding(*points.T)
    is_inside, codes = plan.grid.whole.holds(rows, columns), np.full(len(points), d8.NODATA, np.uint8)
    codes[is_inside] = plan.directions.read_points(rows[is_inside], columns[is_inside])
    return codes
