"""Say why the cell of a point does not have its watershed."""

import numpy as np
import pandas as pd

from hydroscale._base import Array
from hydroscale._hydrology.exit_graph import LevelLayout, MethodOptions
from hydroscale._hydrology.points.pixels import NONE

GOOD, TOLERATED = 0.01, 0.05  # mismatches
NOTABLE = 0.1  # of a mismatch: a smaller part of it is not named


def as_figures(values: Array) -> Array:
    """Write numbers above 0 with three significant digits. Each distinct text is made once."""
    steps = 10 ** (np.floor(np.log10(values)) - 2)
    distinct, index = np.unique(np.rint(values / steps) * steps, return_inverse=True)
    return np.array([f"{value:,.9g}" for value in distinct.tolist()], object)[index]


def are_apart(matches: Array, areas: Array) -> Array:
    """Whether each cell drains nothing of the watershed of its point, but for rounding."""
    return matches["uparea"] - matches["foreign"] < 1e-6 * areas


def explain_mismatches(
    rows: pd.DataFrame, matches: Array, layout: LevelLayout, cell_areas: Array, method: MethodOptions
) -> Array:
    """Give each point with too large a mismatch its likely cause, and the land in question."""
    reasons, is_placed = np.full(len(rows), "", object), rows["place"].to_numpy() != NONE
    reasons[is_placed & (matches["row"] == NONE)] = "no cell around it has an outlet"
    bad = np.flatnonzero(matches["mismatch"] > TOLERATED)
    areas, own = rows["fine_uparea"].to_numpy()[bad], matches[bad]
    # A cause takes the place of any before it.
    causes = np.full(bad.size, "no outlet of the cells around it has its watershed", object)
    causes[are_apart(own, areas)] = "the outlets of the cells around it are on other rivers"
    causes[areas < method.min_area * cell_areas[bad]] = "its watershed is small for cells of this size"
    if method.declared.is_steered:
        holders = _find_holders(rows, matches, layout)[bad]
        kinds, ids = (rows[name].to_numpy(object)[holders[holders != NONE]] for name in ("kind", "id"))
        causes[holders != NONE] = kinds + " " + ids + " has the cell that it lies in"
        causes[rows["weight"].to_numpy()[bad] == 0] = "its weight is 0"
    else:
        causes[:] = f"points do not steer the method {method.name}"
    reasons[bad] = causes + _describe_land(own["mismatch"] * areas, own["foreign"])
    return reasons


def _describe_land(wrong: Array, foreign: Array) -> Array:
    is_lacking, is_foreign = wrong - foreign > NOTABLE * wrong, foreign > NOTABLE * wrong
    texts = np.full(wrong.size, ": its cell ", object)
    texts[is_lacking] += "lacks " + as_figures((wrong - foreign)[is_lacking]) + " km2"
    texts[is_lacking & is_foreign] += " and "
    texts[is_foreign] += "drains " + as_figures(foreign[is_foreign]) + " km2 from outside"
    return texts


def _find_holders(rows: pd.DataFrame, matches: Array, layout: LevelLayout) -> Array:
    """Find for the cell that each point lies in the point whose watershed that cell has best, or NONE."""
    level, served = layout.level, np.flatnonzero(matches["mismatch"] <= TOLERATED)
    numbers = layout.number(matches["row"][served], matches["column"][served])
    order = np.lexsort((matches["mismatch"][served], numbers))
    numbers, served = np.append(numbers[order], NONE), np.append(served[order], NONE)
    pixel_rows, pixel_columns = np.divmod(rows["place"].to_numpy().clip(0), level.fine.width)
    homes = layout.number(level.cells.row_of(pixel_rows), level.cells.column_of(pixel_columns))
    found = numbers[:-1].searchsorted(homes)
    return np.where(numbers[found] == homes, served[found], NONE)
