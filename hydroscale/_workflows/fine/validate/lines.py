"""How far mapped rivers lie from a map's streams (figure 10)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from hydroscale._base.errors import InputError
from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.scratch import Scratch, join, make_records
from hydroscale._grid.geodesy import LENGTH_PER_M, step_lengths
from hydroscale._io.codes import decoding_table
from hydroscale._io.store.layers import FLWDIR, UPAREA
from hydroscale._io.tables.vectors import POLYGON, Features, Vectors, are_placed
from hydroscale._kernels.network.d8 import NODATA
from hydroscale._kernels.network.nearest_stream import REACH, find_nearest_streams
from hydroscale._workflows.fine.validate.maps import FineMap

ROW = np.dtype(
    [("feature", "i8"), *((name, "f8") for name in ("x", "y", "distance", "uparea", "width", "relative_error"))]
)


@dataclass(frozen=True)
class _Plan:
    fine: FineMap
    rivers: Vectors
    width_column: str | None
    stream_area: float
    scratch: Scratch


def check_width_column(rivers: Vectors, column: str | None) -> None:
    for layer in rivers.layers:
        if column is not None and column.lower() not in layer.columns:
            raise InputError(
                f"The layer {layer.name} of {rivers.name} has no column '{column}'. "
                f"Set width_column to one of {', '.join(layer.columns.values())}, or leave it out."
            )


def compare_lines(job: Job, fine: FineMap, rivers: Vectors, width_column: str | None, stream_area: float) -> Array:
    plan, blocks = _Plan(fine, rivers, width_column, stream_area, job.scratch), fine.blocks_with_land()
    job.run("measure distances", _measure_block, plan, dict.fromkeys(blocks, ()))
    rows = join((job.scratch.load("distances", block, ROW) for block in blocks), ROW)
    if not rows.size:
        raise InputError(f"{rivers.name} has no river on the land of {fine.name}. Check the CRS of both.")
    return rows[np.argsort(rows["feature"], kind="stable")]


def _measure_block(plan: _Plan, block: int) -> None:
    window = plan.fine.blocks.window(block)
    grid, tags = plan.fine.grid.cropped(window), [plan.width_column.lower()] if plan.width_column else []
    points = join((_sample(plan, features) for features in plan.rivers.read(grid, tags, is_near_only=True)), ROW)
    points = points[grid.whole.holds(*grid.pixels_holding(points["x"], points["y"]))]
    if points.size:
        wide = window.grown(REACH)
        codes, areas = decoding_table("esri")[plan.fine.read(FLWDIR, wide)], plan.fine.read(UPAREA, wide)
        rows, columns = grid.pixels_holding(points["x"], points["y"])
        is_on_land = codes[rows + REACH, columns + REACH] != NODATA
        points, rows, columns = points[is_on_land], rows[is_on_land], columns[is_on_land]
        shifts = (grid.y(rows) - points["y"]) / float(grid.y_step), (points["x"] - grid.x(columns)) / float(grid.x_step)
        points["distance"], nearest = find_nearest_streams(
            np.where(areas >= plan.stream_area, codes, np.uint8(NODATA)),
            (rows + REACH) * wide.shape[1] + columns + REACH,
            np.stack(shifts, axis=1),
            step_lengths(grid)[rows] / LENGTH_PER_M,
        )
        points["uparea"] = np.where(nearest < 0, np.nan, areas.ravel()[nearest])
        points["relative_error"] = points["distance"] / points["width"]
    plan.scratch.save("distances", block, points)


def _sample(plan: _Plan, features: Features) -> Array:
    """The points as they are, and along each line one for about each pixel of its length."""
    if (is_polygon := shapely.get_dimensions(features.geometries) == POLYGON).any():
        raise InputError(
            f"Feature {features.numbers[is_polygon][0]} of {plan.rivers.name} is a polygon. Give centre lines alone."
        )
    parts, owners = shapely.get_parts(features.geometries, return_index=True)
    is_placed = are_placed(parts)
    parts, owners = parts[is_placed], owners[is_placed]
    counts = np.rint(shapely.length(parts) / float(plan.fine.grid.y_step)).clip(1).astype(np.int64)
    shares = (np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts) + 0.5) / np.repeat(counts, counts)
    points, owners = np.repeat(parts, counts), np.repeat(owners, counts)
    is_line = shapely.get_dimensions(points) > 0
    points[is_line] = shapely.line_interpolate_point(points[is_line], shares[is_line], normalized=True)
    x, y = shapely.get_coordinates(points).T
    return make_records(ROW, feature=features.numbers[owners], x=x, y=y, width=_widths(plan, features)[owners])


def _widths(plan: _Plan, features: Features) -> Array:
    """NaN where none is given. Data sets write that as nothing, 0 or a negative number."""
    if plan.width_column is None:
        return np.full(features.numbers.size, np.nan)
    texts = features.tags[plan.width_column.lower()]
    widths = pd.to_numeric(texts, errors="coerce").astype(float)
    if (is_odd := np.isnan(widths) & ~np.isin(texts, ["", "nan"])).any():
        raise InputError(
            f"Feature {features.numbers[is_odd][0]} of {plan.rivers.name} has the {plan.width_column} "
            f"'{texts[is_odd][0]}'. Give widths as numbers, in metres."
        )
    return np.where(widths > 0, widths, np.nan)
