"""Choose the tiles."""

import math
from collections import defaultdict
from collections.abc import Iterable
from numbers import Integral

from dask.utils import format_bytes

from hydroscale._base import InputError
from hydroscale._grid import Grid, Partition, Window, nested_cuts, parse_distance
from .clusters import Capacity
from .domains import Domain

CHUNK = 512  # of fine layers in a store. Tiles hold whole chunks, or lie within one
USUAL_EDGE = 2048  # larger tiles are no faster, and take more memory
SMALLEST_EDGE = 512  # idle workers are no reason to go below this
LARGEST_DEGREES, LARGEST_PIXELS = 10, 2**30  # tile indices are int32
TILES_PER_THREAD = 4
MOST_TILES = 4096  # beyond this tiles grow, since the stitching stage holds all their rims


def parse_tile(tile: int | str | None, grid: Grid) -> tuple[int, int] | None:
    """Read the rows and columns that `--tile` asks for."""
    if tile is None:
        return None
    if isinstance(tile, Integral) or str(tile).lstrip("-").isdecimal():
        shape = int(tile), int(tile)
    else:
        size = parse_distance(str(tile), grid, "--tile")
        shape = size // grid.y_step, size // grid.x_step
    if min(shape) < 1:
        raise InputError(
            f"--tile {tile} is smaller than a pixel. Give a number of pixels like 2000, or a size like 5deg."
        )
    return shape


def tiles_with_data(windows: Iterable[Window], tiles: Partition) -> list[int]:
    return sorted({tile for window in windows for tile in tiles.touching(window)})


def choose_tile(domain: Domain, tile: int | str | None, capacity: Capacity, bytes_per_pixel: float) -> tuple[int, int]:
    """Choose the rows and columns of a tile that fits the memory, unless `tile` asks for them."""
    grid, strip_width, asked = domain.grid, domain.strip_width, parse_tile(tile, domain.grid)
    affordable = min(int(capacity.bytes_per_thread / bytes_per_pixel), LARGEST_PIXELS)
    most_rows, most_columns = grid.shape
    if grid.is_geographic:
        most_rows = min(most_rows, max(1, LARGEST_DEGREES // grid.y_step))
        most_columns = min(most_columns, max(1, LARGEST_DEGREES // grid.x_step))
    if asked:
        rows, columns = min(asked[0], most_rows), min(asked[1], most_columns)
        if rows * columns > affordable:
            raise InputError(
                f"A tile of {rows} x {columns} pixels needs {format_bytes(int(rows * columns * bytes_per_pixel))}, "
                f"but each worker has {format_bytes(capacity.bytes_per_thread)}. "
                f"Use --tile {math.isqrt(affordable)} or less, fewer --workers or more --memory."
            )
        return rows, columns
    total = domain.pixels
    busy = max(total // (TILES_PER_THREAD * capacity.threads), SMALLEST_EDGE**2)
    pixels = min(max(USUAL_EDGE**2, total // MOST_TILES), busy, affordable)
    # A striped file is decoded once for each column of tiles, so tiles are as wide as its strips if they can be.
    wide = min(strip_width + -strip_width % CHUNK, pixels // CHUNK)
    columns = min(max(math.isqrt(pixels), wide), most_columns)
    if CHUNK < columns < grid.width:
        columns -= columns % CHUNK
    rows = pixels // columns
    if rows > CHUNK:
        rows = min(round(rows / CHUNK) * CHUNK, affordable // columns)
    return min(rows, most_rows), columns


def make_tiles(grid: Grid, shape: tuple[int, int]) -> Partition:
    return Partition(nested_cuts(grid.height, shape[0], CHUNK), nested_cuts(grid.width, shape[1], CHUNK))


def batches_of(tiles: Partition, chosen: Iterable[int]) -> dict[int, tuple[Window, list[int]]]:
    """Give each task that writes a fine layer a window and its tiles. Tiles that share a chunk share a task."""
    rows, columns = (cuts[(cuts % CHUNK == 0) | (cuts == cuts[-1])] for cuts in (tiles.row_cuts, tiles.column_cuts))
    batches, members = Partition(rows, columns), defaultdict(list)
    for tile in chosen:
        members[batches.touching(tiles.window(tile))[0]].append(tile)
    return {batch: (batches.window(batch), within) for batch, within in members.items()}
