"""The gauges, dams and lakes of a level: a mark for each, and a table of the worst."""

import json
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import escape

from hydroscale._base import Array
from hydroscale._grid import Axes
from hydroscale._workflows.coarse.evaluate.points import score_points
from . import budget, legends
from .numbers import percent
from .packing import Packed, pack_bytes, pack_integers, size_of
from .rivers import OUTLET_STEPS
from .sheets import Sheet

SHARES = {"marks": 0.2, "labels": 0.05, "table": 0.1, "watersheds": 0.05}  # of a level's allowance
KINDS = ["gauge", "dam", "lake"]
LISTED, LISTED_WITHOUT_CELL, MOST_LABELS = 10, 5, 5000
LEAST_LISTED = 1e-4  # a mismatch
BYTES_PER_ROW = 500  # of the table, besides the user's text


def add_points(sheet: Sheet, points: pd.DataFrame, allowance: int) -> None:
    """Add the marks, tables and figures of a level's points to its sheet."""
    ranked = points.sort_values("mismatch", ascending=False, kind="stable")
    located, has_cell = ranked.dropna(subset="fine_x"), ranked["row"] >= 0
    marks = _pack_marks(located, sheet.grid.axes, allowance)
    sheet.drawing["points"] = marks
    if marks["count"] < len(located):
        sheet.notes.append(f"Of {len(located):,} points, the map holds the {marks['count']:,} worst.")
    # The worst and those without a cell each get half of the room for the table.
    room = int(allowance * SHARES["table"]) // 2
    sheet.worst_points = _list(ranked[has_cell & (ranked["mismatch"] >= LEAST_LISTED)][:LISTED], room)
    sheet.lost_points = _list(ranked[~has_cell][:LISTED_WITHOUT_CELL], room)
    sheet.figures |= score_points(points) | {"points_without_cell": int((~has_cell).sum())}


def _list(points: pd.DataFrame, room: int) -> list[dict[str, Any]]:
    """Make the rows of a table, as far as they fit."""
    rows, longest = [], {"id": budget.LONGEST_NAME, "name": budget.LONGEST_NAME, "reason": budget.LONGEST_NOTE}
    for point in points.to_dict("records"):
        texts = {name: budget.shorten(point[name], most) for name, most in longest.items()}
        room -= BYTES_PER_ROW + sum(len(escape(text).encode(errors="replace")) for text in texts.values())
        if room < 0:
            break
        at = None if np.isnan(point["fine_x"]) else {"x": point["fine_x"], "y": point["fine_y"]}
        rows.append({**point, **texts, "at": at})
    return rows


def _pack_marks(ranked: pd.DataFrame, axes: Axes, allowance: int) -> Packed:
    """Pack as many of the worst points as fit, and the labels of the first of those."""
    labels = [_label(point) for point in ranked[:MOST_LABELS].to_dict("records")]
    while (size := len(_pack_labels(labels))) > (room := int(allowance * SHARES["labels"])) and labels:
        labels = labels[: len(labels) * room // size]
    rows, columns = _positions(ranked["fine_x"].to_numpy(), ranked["fine_y"].to_numpy(), axes)
    classes = np.digitize(ranked["mismatch"], legends.MISMATCH_EDGES)
    styles, count = classes * len(KINDS) + pd.Index(KINDS).get_indexer(ranked["kind"]), len(ranked)
    while True:
        # Those without a label go by row, which packs them better.
        order = np.lexsort((rows[:count], np.minimum(np.arange(count), len(labels))))
        fields = {"row": np.diff(rows[order], prepend=0), "column": columns[order], "style": styles[order]}
        packed = {name: pack_integers(values) for name, values in fields.items()}
        if (size := size_of(packed)) <= (room := int(allowance * SHARES["marks"])) or not count:
            return {"count": count, "columns": packed, "labels": _pack_labels(labels[:count])}
        count = count * room // size


def _label(point: dict[str, Any]) -> str:
    title = budget.shorten(f"{point['id']} {point['name']}".strip(), budget.LONGEST_NAME)
    return f"{point['kind']} {title}: {percent(point['mismatch'])}"


def _pack_labels(labels: list[str]) -> str:
    return pack_bytes(np.frombuffer(json.dumps(labels).encode(), np.uint8))


def _positions(x: Array, y: Array, axes: Axes) -> tuple[Array, Array]:
    """Give places as rows and columns of a level, in the steps of outlets."""
    if axes.crs.is_geographic:
        x = axes.x_edges[0] + (x - axes.x_edges[0]) % 360
    rows = np.interp(-y, -axes.y_edges, np.arange(axes.y_edges.size))
    columns = np.interp(x, axes.x_edges, np.arange(axes.x_edges.size))
    return np.rint(rows * OUTLET_STEPS).astype(np.int64), np.rint(columns * OUTLET_STEPS).astype(np.int64)
