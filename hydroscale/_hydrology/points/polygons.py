"""Bring the polygons of lakes into the rows and columns of a grid, and cut them into runs of pixels."""

from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from hydroscale._base import Array, InputError
from hydroscale._grid import AREA_PER_KM2, Grid, pixel_areas
from hydroscale._grid.grid import FAR_OFF
from .boxes import count_up

LEAST_OVERLAP = 0.01  # of a lake. Neighbours often share slivers


class Outlines(NamedTuple):
    """Valid polygons in columns and rows, or None. The centre of the first pixel lies at 0.5, 0.5."""

    shapes: Array
    notes: Array  # why there is none, or what was done to it


def onto_grid(shapes: Array, crs: Any, grid: Grid) -> Array:
    """Transform shapes to the CRS of a grid, and by whole turns of longitude to lie nearest to it and in one piece."""
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    try:
        points = np.column_stack(pyproj.Transformer.from_crs(crs, grid.wkt, always_xy=True).transform(*points.T))
    except pyproj.exceptions.ProjError:
        raise InputError(f"Lakes in {crs} cannot be brought onto {grid.crs.name}. Give them in that CRS.") from None
    is_lost = np.isin(np.arange(shapes.size), owners[~np.isfinite(points).all(axis=1)])
    points[is_lost[owners]] = 0
    if grid.is_geographic:
        firsts = points[owners.searchsorted(owners), 0]
        turns = np.rint((firsts - points[:, 0]) / 360) + np.rint((sum(grid.bounds[0::2]) / 2 - firsts) / 360)
        points[:, 0] += 360 * turns
    placed = shapely.set_coordinates(shapely.force_2d(shapes), points)
    placed[is_lost] = None
    return placed


def outline(given: Array, placed: Array, grid: Grid) -> Outlines:
    """Keep and mend the polygons that touch the grid. `placed` are the `given` ones in its CRS."""
    corner, steps = (float(grid.west), float(grid.north)), (float(grid.x_step), -float(grid.y_step))
    shapes = shapely.transform(placed, lambda points: (points - corner) / steps)
    left, top, right, bottom = shapely.bounds(shapes).T
    is_near = (bottom > 0) & (top < grid.height) & ((right > 0) & (left < grid.width) | bool(grid.period))
    is_near &= shapely.get_dimensions(shapes) == 2
    notes, shapes[~is_near] = np.where(is_near, "", "outside the grid").astype(object), None
    is_collection = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    faulty = np.flatnonzero(is_near & (~shapely.is_valid(shapes) | is_collection))
    # Parts that were cut at the date line now touch, which is no fault of theirs.
    was_invalid = ~shapely.is_valid(given[faulty]) & ~shapely.is_valid(shapes[faulty])
    notes[faulty[was_invalid]] = "its polygon was invalid, and is mended"
    shapes[faulty] = [_mended(shape) for shape in shapes[faulty]]
    is_flat = is_near & ~(shapely.area(shapes) > 0)
    notes[is_flat], shapes[is_flat] = "its polygon has no area", None
    return Outlines(shapes, notes)


def _mended(shape: Any) -> Any:
    """Make one valid polygon, or several that do not overlap, of all that has an area in a shape."""
    parts = shapely.get_parts(shapely.make_valid(shape, method="structure", keep_collapsed=False))
    return shapely.union_all(parts[shapely.area(parts) > 0])


def measure(shapes: Array, grid: Grid) -> Array:
    """Measure outlines in km2, by stretching each row to the area of its pixels. Rows off the grid repeat the last."""
    areas = pixel_areas(grid) / AREA_PER_KM2
    above = np.cumsum(areas) - areas

    def stretch(x: Array, y: Array) -> tuple[Array, Array]:
        rows = y.clip(0, grid.height - 1).astype(np.int64)
        return x, above[rows] + (y - rows) * areas[rows]

    return shapely.area(shapely.transform(shapes, stretch, interleaved=False))


def find_overlaps(shapes: Array) -> tuple[Array, Array]:
    """List the lakes of which a notable share lies in another, and the first such other for each."""
    pairs = shapely.STRtree(shapes).query(shapes)
    own, other = pairs[:, np.lexsort(pairs[::-1])]
    own, other = own[own != other], other[own != other]
    shapely.prepare(shapes[own])
    meet = shapely.intersects(shapes[own], shapes[other])
    shapely.destroy_prepared(shapes[own])
    own, other = own[meet], other[meet]
    shared = shapely.area(shapely.intersection(shapes[own], shapes[other]))
    is_notable = shared >= LEAST_OVERLAP * shapely.area(shapes[own])
    own, first = np.unique(own[is_notable], return_index=True)
    return own, other[is_notable][first]


def cut_runs(shapes: Array, grid: Grid) -> tuple[Array, Array, Array, Array, Array]:
    """Find the pixels whose centres lie in each outline, as its index, a row, a first column and the one to stop at.

    A lake that holds no centre takes the pixel under it. The last array is the share of a pixel that a run covers.
    """
    parts, owners = shapely.get_parts(shapes, return_index=True)
    rings, of_part = shapely.get_rings(parts, return_index=True)
    points, of_ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.flatnonzero(of_ring[1:] == of_ring[:-1])
    (x, y), (next_x, next_y) = points[edges].T, points[edges + 1].T
    top, bottom = (_centres_from(own.clip(0, grid.height)) for own in (np.minimum(y, next_y), np.maximum(y, next_y)))
    edge, down = count_up(bottom - top)
    lakes, rows = owners[of_part[of_ring[edges[edge]]]], top[edge] + down
    columns = _centres_from(x[edge] + (rows + 0.5 - y[edge]) * (next_x - x)[edge] / (next_y - y)[edge])
    # Along a row the crossings of a lake's edges lead into it and out of it in turn.
    order = np.lexsort((columns, rows, lakes))
    runs = np.stack([lakes[order[::2]], rows[order[::2]], columns[order[::2]], columns[order[1::2]]])
    runs = runs[:, runs[2] < runs[3]]

    small = np.setdiff1d(owners, runs[0])
    columns, rows = np.floor(shapely.get_coordinates(shapely.point_on_surface(shapes[small]))).astype(np.int64).T
    shares = np.append(np.ones(runs.shape[1]), shapely.area(shapes[small]).clip(max=1))
    lakes, rows, starts, stops = np.concatenate([runs, [small, rows, columns, columns + 1]], axis=1)
    return lakes, rows, starts, stops, shares


def _centres_from(positions: Array) -> Array:
    """Find the first row or column whose centre lies at a position or beyond it."""
    return np.ceil(positions - 0.5).clip(-FAR_OFF, FAR_OFF).astype(np.int64)
