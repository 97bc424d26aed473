"""Shift a curve's bottom and fit its n, as in the paper's validation against HEC-RAS."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from hydroscale._base import Array, InputError, Location, check_number, warn
from hydroscale._io import check_output, write_whole
from hydroscale._io.tables.table import as_number, read_table
from .curves import Curves, first_crossing, read_curves
from .terrain import KEY, by_reach, match_rows, name_reaches
from .workflow import PLOT_SUFFIXES

WIDEST_FACTOR = 20
COLUMNS = ["reach", "manning", "factor", "depth_shift", "discharge_shift", "points", "rmse", "mean_error"]


def fit_roughness(
    rating: object, observed: object, out: Location | None, depth_shift: object, plot: Location | None, overwrite: bool
) -> pd.DataFrame:
    check_output(out, (".csv",), overwrite)
    check_output(plot, PLOT_SUFFIXES, overwrite)
    curves = read_curves(rating, None, ("manning",))
    if "depth" in curves.table:
        raise InputError(f"{curves.table.name} is calibrated already. Give the table made without --calibration.")
    points, shifts = _read_points(observed, curves), _read_shifts(depth_shift, curves)
    roughness = curves.table.numbers("manning")
    fits = pd.DataFrame([_fit(curves, roughness, reach, shifts[reach], own) for reach, own in points.groupby("reach")])
    if (is_unsure := fits.pop("is_unsure")).any():
        warn(
            f"The fit of {name_reaches(fits['reach'][is_unsure].to_numpy())} passes the top of the curve, or changes n "
            f"{WIDEST_FACTOR} times. Run rating with higher --stages, and check the units and the zero of the stages."
        )
    if plot is not None:
        from .plots import plot_fits  # noqa: PLC0415 (matplotlib is slow to load)

        write_whole(Path(plot), plot_fits(curves, points, fits, Path(plot).suffix))
    if out is not None:
        write_whole(Path(out), fits.to_csv(index=False).encode())
    return fits


def _read_points(observed: Any, curves: Curves) -> pd.DataFrame:
    table, reaches = read_table(observed, "observed", [KEY, "stage", "discharge"], ["section"]), curves.reaches
    rows, indices = match_rows(table, reaches, curves.table.name, is_unique=False)
    points = pd.DataFrame({name: table.numbers(name)[rows] for name in ("stage", "discharge")})
    points["reach"] = reaches["reach"].to_numpy()[indices]
    return points.groupby(["reach", "discharge"], as_index=False).median() if "section" in table else points


def _read_shifts(depth_shift: Any, curves: Curves) -> dict[int, float]:
    """Read the bottom shift of each reach. One that the table lacks has none."""
    if (shift := as_number(depth_shift)) is not None:
        check_number("--depth-shift", shift, "m")
        return dict.fromkeys(curves.rows, shift)
    table = read_table(depth_shift, "depth-shift", [KEY, "depth_shift"])
    pairs = match_rows(table, curves.reaches, curves.table.name)
    shifts = by_reach(pairs, table.numbers("depth_shift", is_optional=True), len(curves.rows))
    return dict(zip(curves.rows, np.nan_to_num(shifts).tolist(), strict=True))


def _fit(curves: Curves, roughness: Array, reach: int, shift: float, points: pd.DataFrame) -> dict[str, float]:
    (stages, discharges), rising = curves.of(reach), points.sort_values(["stage", "discharge"])
    reference = (np.append(0, rising[name]) for name in ("stage", "discharge"))
    base_flow = float(first_crossing(shift, *reference))
    above = points[points["discharge"] > base_flow]
    flows, levels = above["discharge"].to_numpy() - base_flow, above["stage"].to_numpy() - shift
    if above.empty or not discharges[-1] > 0:
        raise InputError(
            f"Reach {reach} has no observation above its bottom shift of {shift:g} m and {base_flow:g} m3/s, or its "
            "curve carries nothing. Give higher flows, or leave the reach out."
        )

    def errors(factor: float) -> Array:
        """Give the errors in stage. Above its top the curve goes on as a wide channel's, to lead the search back."""
        beyond = np.maximum(flows * factor / discharges[-1], 1) ** 0.6
        return first_crossing(flows * factor, discharges, stages) * beyond - levels

    widest = np.log(WIDEST_FACTOR)
    best = minimize_scalar(lambda power: np.square(errors(np.exp(power))).mean(), bounds=(-widest, widest)).x
    factor = float(np.exp(best))
    error, manning = errors(factor), roughness[curves.rows[reach][0]] * factor
    values = reach, manning, factor, shift, base_flow, error.size, np.sqrt(np.square(error).mean()), error.mean()
    is_unsure = abs(best) > 0.999 * widest or flows.max() * factor > 1.001 * discharges[-1]
    return dict(zip(COLUMNS, values, strict=True)) | {"is_unsure": is_unsure}
