"""Take a few blocks of a raster's directions, the same however a run is tiled."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np

from hydroscale._base.errors import InputError
from hydroscale._base.types import Array
from hydroscale._grid.windows import Partition, Window
from hydroscale._io.codes import ESRI
from hydroscale._io.rasters.decoding import unpacked
from hydroscale._io.rasters.raster import Raster
from hydroscale._io.rasters.reader import BAND_PIXELS, Reader

EDGE, LEAST_ROWS = 384, 16
LEAST_BLOCKS, MOST_BLOCKS, MOST_EMPTY = 4, 256, 4
ENOUGH_PIXELS = 2**16
DIRECTIONS = [*range(1, 10), *ESRI[4:], -128]  # of any scheme
GOLDEN = (5**0.5 - 1) / 2


class Block(NamedTuple):
    values: Array
    nodata: float | None
    directions: int  # how many of its pixels may have one


def sample(whole: Raster, wanted: Raster) -> list[Block]:
    """From all over the input, and from the part that is wanted unless that was all of it."""
    blocks, is_all = _sample(whole)
    return blocks if is_all or wanted is whole else blocks + _sample(wanted)[0]


def _sample(raster: Raster) -> tuple[list[Block], bool]:
    land: list[Block] = []
    empty: list[Block] = []
    places = _places(raster)
    for reader, window in islice(places, MOST_BLOCKS):
        with suppress(InputError):  # a damaged block is an error only for the run that needs it
            block = _read(reader, window)
            if block.directions or len(empty) < MOST_EMPTY:
                (land if block.directions else empty).append(block)
        if len(land) >= LEAST_BLOCKS and sum(block.directions for block in land) >= ENOUGH_PIXELS:
            break
    return land + empty, next(places, None) is None


def _places(raster: Raster) -> Iterator[tuple[Reader, Window]]:
    """A block of each piece in turn."""
    by_piece = []
    for index in _spread(len(raster.pieces)):
        piece = raster.pieces[index]
        _, placed = next(raster.grid.whole.overlaps(piece.window, raster.circle))
        by_piece.append(_blocks_of(piece.reader, placed.shifted(-piece.window.top, -piece.window.left)))
    return (place for places in zip_longest(*by_piece) for place in places if place)


def _blocks_of(reader: Reader, window: Window) -> Iterator[tuple[Reader, Window]]:
    if _is_one_strip(reader):
        yield reader, window
        return
    rows = min(max(BAND_PIXELS // reader.strip[1], LEAST_ROWS), EDGE) if reader.strip else EDGE
    blocks = Partition.regular(window.shape, (rows, EDGE**2 // rows))
    for block in _spread(len(blocks)):
        yield reader, blocks.window(block).shifted(window.top, window.left)


def _spread(count: int) -> Iterator[int]:
    """Numbers below the count, each far from those before it. The two ends come first: sea is likeliest there."""
    steps = np.rint(np.arange(2 * MOST_BLOCKS) * GOLDEN % 1 * (count - 1)).astype(np.int64).tolist()
    return iter(dict.fromkeys([0, count - 1, *steps, *range(min(count, MOST_BLOCKS))]))


def _is_one_strip(reader: Reader) -> bool:
    """Whether each read would decode much of the file."""
    return reader.strip is not None and reader.strip[0] > EDGE


def _read(reader: Reader, window: Window) -> Block:
    best = None
    for stored in reader.bands(window):
        values, nodata = unpacked(reader, stored)
        block = Block(values, nodata, int(np.isin(values, [code for code in DIRECTIONS if code != nodata]).sum()))
        best = block if best is None or block.directions > best.directions else best
        if best.directions >= ENOUGH_PIXELS:
            break
    assert best is not None
    return best
