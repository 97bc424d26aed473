"""Find the tiles under many windows at once."""

import numpy as np

from hydroscale._base import Array
from hydroscale._grid import TiledGrid


def count_up(counts: Array) -> tuple[Array, Array]:
    """Repeat each index so many times, and number its repeats from 0."""
    owners = np.repeat(np.arange(counts.size), counts)
    return owners, np.arange(owners.size) - (np.cumsum(counts) - counts)[owners]


def tiles_under(tiled: TiledGrid, top: Array, bottom: Array, left: Array, right: Array) -> tuple[Array, Array, Array]:
    """Pair windows with the tiles that they touch: the window's index, the tile, and the columns to shift it by."""
    grid, tiles, pairs = tiled.grid, tiled.tiles, []
    top, bottom = top.clip(0), bottom.clip(max=grid.height)
    for shift in (-grid.period, 0, grid.period) if grid.period else (0,):
        first, stop = (left + shift).clip(0), (right + shift).clip(max=grid.width)
        inside = np.flatnonzero((top < bottom) & (first < stop))
        rows, columns = tiles.row_of(top[inside]), tiles.column_of(first[inside])
        widths = tiles.column_of(stop[inside] - 1) + 1 - columns
        owners, counted = count_up((tiles.row_of(bottom[inside] - 1) + 1 - rows) * widths)
        down, across = np.divmod(counted, widths[owners])
        numbers = (rows[owners] + down) * tiles.shape[1] + columns[owners] + across
        pairs.append(np.stack([inside[owners], numbers, np.full(owners.size, shift)]))
    windows, numbers, shifts = np.concatenate(pairs, axis=1)
    return windows, numbers, shifts
