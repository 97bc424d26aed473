"""Choose the gauges, dams and lakes that a model can hold, and give them the whole numbers that it knows them by."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hydroscale._base import Array, warn
from hydroscale._grid import as_indices, as_places
from hydroscale._io.tables.ids import as_ids
from .cells import FINISHED, ModelCells
from .maps import is_end, is_river

FILE = "points.csv"
LARGEST_ID = 2**31 - 1
MILLION = 1e6  # from the km2 and the million m3 of the table to the units of the models


class PointRules(NamedTuple):
    """What a model makes of points."""

    roles: Mapping[str, str]  # what it calls each kind that it has. The points of one role share a range of ids
    are_listed: tuple[str, ...] = ()  # the roles of which several may share a cell
    needs_outflow: bool = False  # of a lake or a dam


def choose_points(points: pd.DataFrame, cells: ModelCells, rules: PointRules, max_mismatch: float) -> pd.DataFrame:
    """Add each point's `role`, `model_id` and `place` in a model, or else say in `left_out` why it has none.

    A lake that is joined with dams passes its area on to them, and has the outcome of the best.
    """
    points = points.assign(role=points["kind"].map(rules.roles).fillna(""), **_look_up(points, cells))
    dams = points[(points["kind"] == "dam") & (points["lake_row"] > 0)]
    lakes = points.loc[dams["lake_row"]].set_axis(dams.index)
    points.loc[dams.index, ["lake_area", "volume"]] = dams[["lake_area", "volume"]].fillna(lakes)
    points.loc[dams.index, "weight"] = np.maximum(dams["weight"], lakes["weight"])
    own = points.drop(dams["lake_row"].unique())
    own["left_out"] = _find_obstacles(own, rules, max_mismatch)
    own.loc[_find_losers(own[own["left_out"] == ""], rules), "left_out"] = "another point has the cell"
    own["model_id"] = own.groupby("role")["id"].transform(_number).where(own["left_out"] == "", 0).astype(np.int64)
    best = own.loc[dams.index].sort_values("model_id", kind="stable").drop_duplicates("lake_row", keep="last")
    outcomes = best.set_index("lake_row")[["role", "left_out", "model_id"]]
    joined = points.loc[outcomes.index].assign(**outcomes, is_joined=True)
    return pd.concat([own.assign(is_joined=False), joined]).sort_index()


def held(points: pd.DataFrame | None, role: str) -> pd.DataFrame | None:
    """Give the points that a model holds in a role, each once. None stands for a level that has no such kind."""
    if points is None or not (is_in_role := points["role"] == role).any():
        return None
    return points[is_in_role & (points["model_id"] > 0) & ~points["is_joined"]]


def look_up(keys: Array, known: pd.Series, values: pd.Series, missing: float) -> Array:
    """Give each key the value of the point that is known by it."""
    return np.append(values.to_numpy(), missing)[pd.Index(known).get_indexer(keys)]


def at_cells(points: pd.DataFrame, column: str, missing: float, cells: Array, scale: float = 1) -> Array:
    """Give each cell a value of the point in it."""
    return look_up(cells["place"], points["place"], (points[column] * scale).fillna(missing), missing)


def in_lakes(points: pd.DataFrame, cells: Array) -> Array:
    """Give each cell the id of the point whose lake covers it, or 0. A dam without a lake covers its own cell."""
    lakes, own = points[points["lake_row"] > 0], at_cells(points, "model_id", 0, cells)
    return np.where(own > 0, own, look_up(cells["lake"], lakes["lake_row"], lakes["model_id"], 0))


def write_table(folder: Path, points: pd.DataFrame, cells: ModelCells) -> dict[str, int]:
    """Write the table that leads from the user's ids to the model's. Returns how many each reason has left out."""
    is_inside, (rows, columns) = points["place"] >= 0, as_indices(points["place"].to_numpy().clip(0))
    where = {"row": rows, "column": columns, "x": cells.axes.x[columns], "y": cells.axes.y[rows]}
    table = points[["id", "kind", "name", "role"]].assign(
        model_id=points["model_id"].astype("Int64").where(points["model_id"] > 0),
        **pd.DataFrame(where, points.index).astype({"row": "Int64", "column": "Int64"}).where(is_inside),
        **points[["uparea", "fine_uparea", "mismatch", "lake_area", "volume", "left_out", "reason"]],
    )
    (folder / FILE).write_bytes(as_csv(table))
    return Counter(points["left_out"][points["left_out"] != ""].tolist())


def as_csv(table: pd.DataFrame) -> bytes:
    return table.rename_axis("point").to_csv(float_format="%.10g", lineterminator="\n").encode()


def warn_of_left_out(reasons: Mapping[str, int], total: int, to: str) -> None:
    if reasons:
        counts = "; ".join(f"{reason} ({count:,})" for reason, count in reasons.items())
        warn(f"{sum(reasons.values()):,} of {total:,} points are not in the files of {to}: {counts}. See {FILE}.")


def _look_up(points: pd.DataFrame, cells: ModelCells) -> dict[str, Array]:
    """Find the place of each point's cell among those of the model, or -1, and what that cell is."""
    rows, columns = (
        points[name].to_numpy(np.int64) - first for name, first in zip(("row", "column"), cells.corner, strict=True)
    )
    places, is_inside = as_places(rows, columns), cells.axes.whole.holds(rows, columns)
    patches = np.where(is_inside, cells.patches.part_of(rows, columns), -1)
    found = {
        "place": np.full(rows.size, -1),
        "is_river": np.zeros(rows.size, bool),
        "is_end": np.zeros(rows.size, bool),
    }
    for patch in filter(FINISHED.has, np.unique(patches).tolist()):
        records, chosen = FINISHED.read(patch), np.flatnonzero(patches == patch)
        records = records[records["place"].searchsorted(places[chosen]) % records.size]
        is_land = records["place"] == places[chosen]
        for name, values in (("place", records["place"]), ("is_river", is_river(records)), ("is_end", is_end(records))):
            found[name][chosen[is_land]] = values[is_land]
    return found


def _find_obstacles(points: pd.DataFrame, rules: PointRules, max_mismatch: float) -> Array:
    obstacles = {
        "no cell": points["row"] < 0,
        "outside the exported part": points["place"] < 0,
        "a kind that the model lacks": points["role"] == "",
        f"a mismatch over the {max_mismatch:g} % of --max-mismatch": points["mismatch"] > max_mismatch / 100,
        "no river cell by --min-area": ~points["is_river"],
        "a reservoir at a pit": points["is_end"] & (points["kind"] != "gauge") & rules.needs_outflow,
    }
    return np.select(list(obstacles.values()), list(obstacles), "")


def _find_losers(points: pd.DataFrame, rules: PointRules) -> pd.Index:
    """Find the points that yield their cell to another: by weight, then by area, then by their order.

    A gauge may share its cell with a dam or a lake, but those two would each store the same water.
    """
    rivals = points[~points["role"].isin(rules.are_listed)].assign(is_gauge=lambda own: own["kind"] == "gauge")
    ranked = rivals.sort_values(["weight", "fine_uparea"], ascending=False, kind="stable")
    return ranked.index[ranked.duplicated(["place", "is_gauge"])]


def _number(ids: pd.Series) -> pd.Series:
    """Keep the ids of a role if all are distinct numbers that a model can hold, and else take the points' rows."""
    numbers = as_ids(ids.to_numpy(str))
    is_fit = numbers.dtype.kind == "i" and numbers.min() > 0 and numbers.max() <= LARGEST_ID and ids.is_unique
    return pd.Series(numbers if is_fit else ids.index, ids.index)
