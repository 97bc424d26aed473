"""Solve equation 1 across the seams, in rounds until every pixel is known.

A pixel's base is a function of those of its receivers alone, so it does not matter which tile finds it, or when.
"""

from collections.abc import Mapping
from itertools import count

import numpy as np

from hydroscale._base.errors import InputError
from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._grid.padded import rows_of
from hydroscale._kernels.terrain.dinfinity import UNKNOWN, find_bases
from hydroscale._workflows.floods.hand.plan import HandPlan

MARGIN = 64  # a valley that winds along a seam within this many pixels takes one round, not one for each bend


def start_bases(plan: HandPlan, tile: int, heights: Array, angles: Array, is_stream: Array) -> None:
    bases = np.where(np.isnan(angles), angles, np.float32(UNKNOWN))
    np.copyto(bases, heights, where=is_stream)
    plan.bases.save(tile, bases)


def settle_bases(job: Job, plan: HandPlan, land: list[int], angle_name: str) -> None:
    unknown: dict[int, list[int]] = {}
    tiles = land
    for this_round in count(1):
        results = job.run(f"drop to streams {this_round}", _solve_tile, plan, dict.fromkeys(tiles, ()))
        changed = [tile for tile, result in results.items() if result != unknown.get(tile)]
        unknown |= results
        if not (tiles := _waiting_near(plan, changed, unknown)):
            break
    if stuck := sorted(place for number, *place in unknown.values() if number):
        raise InputError(
            f"The angles in {angle_name} lead from {plan.grid.place(*stuck[0])} into a loop. "
            "Give angles in radians anticlockwise from east, made from a DEM without pits."
        )


def _waiting_near(plan: HandPlan, changed: list[int], unknown: Mapping[int, list[int]]) -> list[int]:
    windows = (plan.tiles.window(tile).grown(MARGIN) for tile in changed)
    near = {tile for window in windows for tile in plan.tiles.touching(window, plan.grid.period)}
    return sorted(tile for tile in near if tile in unknown and unknown[tile][0])


def _solve_tile(plan: HandPlan, tile: int) -> list[int]:
    """The number of pixels that are still unknown, and the row and column of the first."""
    window = plan.tiles.window(tile)
    wide = window.grown(MARGIN)
    bases = plan.bases.read(wide)
    find_bases(plan.angles.read(wide), rows_of(plan.bearings, wide), bases)
    own = bases[window.slices_in(wide)]
    plan.bases.save(tile, own)
    is_unknown = own == UNKNOWN
    row, column = divmod(int(is_unknown.argmax()), window.shape[1])
    return [int(np.count_nonzero(is_unknown)), window.top + row, window.left + column]
