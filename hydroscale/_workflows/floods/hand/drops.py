"""Solve equation 1 across the seams, in rounds until every pixel is known.

A pixel's base is a function of those of its receivers alone, so it does not matter which tile finds it, or when.
"""

import numpy as np

from hydroscale._base import Array, InputError
from hydroscale._engine.runtime import PIXEL, stage
from hydroscale._grid import rows_of
from hydroscale._kernels.terrain.dinfinity import UNKNOWN, find_bases
from .inputs import HandInputs
from .products import ANGLES, BASES

HALO = 64  # a valley that winds along a seam within this many pixels takes one round, not one for each bend


def start_bases(tile: int, heights: Array, angles: Array, is_stream: Array) -> None:
    bases = np.where(np.isnan(angles), angles, np.float32(UNKNOWN))
    np.copyto(bases, heights, where=is_stream)
    BASES.write(tile, bases)


def _tiles_waiting(inputs: HandInputs) -> set[int]:
    """Find the tiles with unknown pixels near one that changed in the last round. Refuse angles that leave any."""
    if not (rounds := drop_to_streams.rounds()):
        return set(BASES.keys())
    before = {tile: result for results in rounds[:-1] for tile, result in results.items()}
    changed = (inputs.tiles.window(tile).grown(HALO) for tile, own in rounds[-1].items() if own != before.get(tile))
    unknown = {tile: pixel for tile, (count, *pixel) in (before | rounds[-1]).items() if count}
    near = {tile for window in changed for tile in inputs.tiles.touching(window, inputs.grid.period)}
    waiting = near & unknown.keys()
    if unknown and not waiting:
        first = inputs.grid.describe_at(*min(unknown.values()))
        raise InputError(
            f"The angles in {(inputs.angles or inputs.dem).name} lead from {first} into a loop. "
            "Give angles in radians anticlockwise from east, made from a DEM without pits."
        )
    return waiting


@stage(tasks=_tiles_waiting, reads=[ANGLES], updates=[BASES], time=50 * PIXEL)
def drop_to_streams(inputs: HandInputs, tile: int) -> list[int]:
    """Find what bases a tile can. Returns the number of pixels still unknown, and the row and column of the first."""
    window = inputs.tiles.window(tile)
    wide = window.grown(HALO)
    bases = BASES.read_window(inputs, wide)
    find_bases(ANGLES.read_window(inputs, wide), rows_of(inputs.bearings, wide), bases)
    own = bases[window.slices_in(wide)]
    BASES.write(tile, own)
    is_unknown = own == UNKNOWN
    row, column = divmod(int(is_unknown.argmax()), window.shape[1])
    return [int(np.count_nonzero(is_unknown)), window.top + row, window.left + column]
