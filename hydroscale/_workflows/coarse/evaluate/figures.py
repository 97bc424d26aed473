"""The figures of one level, from what its blocks and groups found."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import stage
from .coarse import BASINS, RISES, TALLIES, score_groups
from .fine import FINE_BASINS, survey_blocks
from .stores import StoredLevels

PERCENTILES = {"min": 0, "p0.1": 0.1, "p1": 1, "p25": 25, "p50": 50, "p75": 75, "p99": 99, "p99.9": 99.9, "max": 100}
LARGEST_FACTOR = 3  # between a basin's two areas, for it to be selected (Wu et al. 2011, section 4.1)
MOST_LOST = 5
Figures = Iterator[tuple[str, float]]


def _results_by_level(stored: StoredLevels) -> dict[int, tuple[list[Any], ...]]:
    results = survey_blocks.results(), score_groups.results()
    return {
        level: tuple([result for key, result in own.items() if key[0] == level] for own in results)
        for level in range(len(stored.layouts))
    }


@stage(tasks=_results_by_level, reads=[FINE_BASINS, BASINS, TALLIES])
def sum_up(
    stored: StoredLevels, level: int, blocks: list[list[int]], groups: list[tuple[dict[str, float], float]]
) -> tuple[dict[str, float], list[tuple[int, float]]]:
    """Find the figures of a level, and the mouth and area of the largest fine basins that it does not resolve."""
    fine, coarse, tally = (product.read_all(product.keys_of(level)) for product in (FINE_BASINS, BASINS, TALLIES))
    terms, largest_errors = zip(*groups, strict=True)
    sums = {name: math.fsum(group[name] for group in terms) for name in terms[0]}
    # A fine basin is resolved by the largest coarse one whose pit lies in it.
    coarse = coarse[np.argsort(-coarse["area"], kind="stable")]
    _, in_fine, in_coarse = np.intersect1d(fine["mouth"], coarse["mouth"], return_indices=True)
    figures = {
        **dict(_of_cells(sums, np.sort(tally, order="error"))),
        **dict(_table_2(fine.size, fine[in_fine], coarse[in_coarse])),
        **dict(_of_flow_paper(sums, bool(stored.elevation))),
        **{f"f{index + 1}": count / sums["cells"] for index, count in enumerate(np.sum(blocks, axis=0))},
        **dict(_basin_geometry(fine[in_fine], coarse[in_coarse])),
        "largest_area_error": max(largest_errors),
        "area_to_wrong_basin": sums["misdirected"],
    }
    lost = np.delete(fine, in_fine)
    return figures, lost[np.lexsort((lost["mouth"], -lost["area"]))[:MOST_LOST]][["mouth", "area"]].tolist()


def _of_cells(sums: dict[str, float], tally: Array) -> Figures:
    yield "cells", int(sums["cells"])
    yield "erroneous", int(sums["erroneous"])
    yield "area_error_over_1pct", int(sums["wrong"])
    yield "mean_area_error", sums["relative"] / sums["cells"]
    ranks = np.cumsum(tally["count"])
    for name, percent in PERCENTILES.items():
        yield f"area_error_km2_{name}", float(tally["error"][np.searchsorted(ranks, percent / 100 * ranks[-1])])


def _table_2(count: int, fine: Array, coarse: Array) -> Figures:
    yield "basins", count
    yield "basins_resolved", fine.size
    yield "basins_resolved_pct", _ratio(100 * fine.size, count)
    for name, shares in (
        ("erroneous_cells", coarse["erroneous"] / coarse["cells"]),
        ("area_error_cells", coarse["wrong"] / coarse["cells"]),
        ("area_error", np.abs(coarse["area"] / fine["area"] - 1)),
    ):
        for percent in (1, 5):
            yield f"basins_{name}_under_{percent}pct", _ratio(100 * (shares < percent / 100).sum(), fine.size)


def _of_flow_paper(sums: dict[str, float], has_elevation: bool) -> Figures:
    spread = sums["squared_area"] - sums["area"] ** 2 / sums["cells"]
    yield "modelling_efficiency", 1 - _ratio(sums["squared_error"], spread if sums["cells"] > 1 else 0)
    for kind in ("outlet", "mean"):
        counts = {f"_{name}": int(sums[f"{kind}_{name}"]) for name in RISES}
        for name, count in {"": sum(counts.values()), **counts}.items():
            yield f"negative_gradients_{kind}{name}", count if has_elevation else math.nan


def _basin_geometry(fine: Array, coarse: Array) -> Figures:
    """Yield the figures of equations 5, 7, 8 and 10 of the DRT paper."""
    selected = (np.abs(np.log(coarse["area"] / fine["area"])) < math.log(LARGEST_FACTOR)) & (fine["length"] > 0)
    fine, coarse = fine[selected], coarse[selected]
    yield "basins_selected", fine.size
    for name, observed, upscaled in (
        ("basin_area", fine["area"], coarse["area"]),
        ("river_length", fine["length"], coarse["length"]),
        ("basin_shape", fine["length"] / np.sqrt(fine["area"]), coarse["length"] / np.sqrt(coarse["area"])),
    ):
        squares, mean = np.square(upscaled - observed).sum(), _ratio(observed.sum(), fine.size)
        yield f"{name}_me", 1 - _ratio(squares, np.square(observed - mean).sum())
        yield f"{name}_nrmse", _ratio(math.sqrt(_ratio(squares, fine.size)), np.ptp(observed) if fine.size else 0)
        yield f"{name}_mre", _ratio(np.abs(upscaled / observed - 1).sum(), fine.size)


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else math.nan
