"""The table of reaches."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.scratch import join
from hydroscale._grid.geodesy import AREA_PER_KM2, LENGTH_PER_M
from hydroscale._io import store
from hydroscale._kernels.network import d8, forest
from hydroscale._workflows.floods.hand.catchments import AREA, PART, choose_polygon_reaches
from hydroscale._workflows.floods.hand.plan import HandPlan
from hydroscale._workflows.floods.hand.reaches import best_of_each
from hydroscale._workflows.floods.hand.streams import step_lengths_of

LIKE_LENGTH = 2  # a flow line that is this many times longer or shorter than its reaches is not the same river
COLUMNS = {
    "reach": ("1", "reach id, as in catchments"),
    "downstream": ("1", "next reach downstream, or 0"),
    "order": ("1", "Strahler order"),
    "length": ("m", "length"),
    "raw_slope": ("m m-1", "slope before the floor"),
    "slope": ("m m-1", "slope that rating uses"),
    "is_short": ("1", "shorter than the least length"),
    "area": ("km2", "area of the catchment"),
    "uparea": ("km2", "upstream area at the last pixel"),
    "top": ("m", "elevation of the first pixel"),
    "foot": ("m", "elevation of the pixel after the last"),
    "head_x": ("", "x of the first pixel"),
    "head_y": ("", "y of the first pixel"),
    "outlet_x": ("", "x of the last pixel"),
    "outlet_y": ("", "y of the last pixel"),
    "feature_id": ("1", "id of the flow line or catchment polygon; -1 or empty for none"),
}


def join_parts(plan: HandPlan, _: int, land: list[int]) -> None:
    parts = join((plan.scratch.load("reach parts", tile, PART) for tile in land), PART)
    reaches = parts[best_of_each(parts["reach"], parts["last_area"], parts["last"])]
    reaches["first"] = parts["first"][best_of_each(parts["reach"], -parts["first_area"], parts["first"])]
    reaches["length"] = 0
    np.add.at(reaches["length"], parts["reach"] - 1, parts["length"])
    plan.scratch.save("reaches", 0, reaches)
    choose_polygon_reaches(plan, plan.scratch.load("reach labels", 0, np.int64), reaches["length"])


def write_table(plan: HandPlan, _: int, batches: list[int], has_features: bool) -> tuple[int, int, int]:
    """Returns how many reaches there are, how many end beside no stream, and how many have a feature."""
    reaches, settings, grid = plan.scratch.load("reaches", 0, PART), plan.settings, plan.grid
    first, last = np.divmod(reaches["first"], grid.width), np.divmod(reaches["last"], grid.width)
    codes = plan.directions.read_points(*last)
    is_end, target = codes >= d8.MOUTH, (last[0] + d8.ROW_STEP[codes], grid.wrapped(last[1] + d8.COLUMN_STEP[codes]))
    downstream = np.where(is_end, 0, plan.drained.read_points(*target))
    receivers = np.where(downstream > 0, downstream, reaches["reach"]) - 1
    top, foot = plan.ground.elevation.read_points(*first), plan.ground.elevation.read_points(*target)
    fall_length = (reaches["length"] - is_end * step_lengths_of(plan, last[0], codes)).clip(1) / LENGTH_PER_M
    table = {"length": reaches["length"] / LENGTH_PER_M, "raw_slope": (top.astype(float) - foot) / fall_length}
    labels = plan.scratch.load("reach labels", 0, np.int64)
    if has_features:
        _take_from_features(plan, labels, table)
    parts = join((plan.scratch.load("catchment areas", batch, AREA) for batch in batches), AREA)
    areas = np.zeros(reaches.size + 1, np.int64)
    np.add.at(areas, parts["reach"], parts["area"])
    table |= {
        "reach": reaches["reach"].astype(np.int32),
        "downstream": downstream.astype(np.int32),
        "order": forest.strahler_order(receivers, forest.upstream_first(receivers)),
        "slope": table["raw_slope"].clip(settings.min_slope),
        "is_short": (table["length"] < settings.min_length).astype(np.uint8),
        "area": areas[1:] / AREA_PER_KM2,
        "uparea": reaches["last_area"] / AREA_PER_KM2,
        "top": top,
        "foot": foot,
        "head_x": grid.x(first[1]),
        "head_y": grid.y(first[0]),
        "outlet_x": grid.x(last[1]),
        "outlet_y": grid.y(last[0]),
    }
    store.write_table(
        plan.store / store.REACHES, {name: (table[name], *COLUMNS[name]) for name in COLUMNS if name in table}
    )
    is_stray = (plan.directions.read_points(*target) < d8.MOUTH) & (plan.streams.read_points(*target) == 0)
    return reaches.size, int(is_stray.sum()), int(np.count_nonzero(labels))


def _take_from_features(plan: HandPlan, labels: Array, table: dict[str, Array]) -> None:
    """The reaches of one flow line share its length."""
    with np.load(plan.scratch.folder / "features.npz") as features:
        table["feature_id"], lengths, slopes = (features[name][labels] for name in ("ids", "lengths", "slopes"))
    if plan.settings.line_length:
        ratios = lengths / np.bincount(labels, table["length"])[labels]
        table["length"] *= np.where((ratios < LIKE_LENGTH) & (ratios > 1 / LIKE_LENGTH), ratios, 1)
    if plan.settings.line_slope:
        table["raw_slope"] = np.where(slopes >= 0, slopes, table["raw_slope"])
