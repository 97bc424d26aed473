"""The figures of a level's gauges, dams and lakes."""

import pandas as pd

WITHIN = 1, 5  # percent


def score_points(points: pd.DataFrame | None) -> dict[str, float]:
    """Count the points and those that keep their watersheds. One with no pixel keeps none, and is not in the median."""
    if points is None:
        return {}
    mismatches = points["mismatch"].dropna()
    return {
        "points": len(points),
        **{f"points_within_{percent}pct": int((mismatches < percent / 100).sum()) for percent in WITHIN},
        "points_median_mismatch": float(mismatches.median()),
    }
