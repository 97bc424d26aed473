"""What a step will take. The rates were measured on the terrains and the machine of docs/benchmarks.md."""

from typing import NamedTuple

from hydroscale._app.run.domains import Domain
from hydroscale._engine.resources import PROCESS_BYTES, WORKER_BYTES, Capacity
from hydroscale._engine.tiling import choose_tile, covered_pixels, make_tiles, parse_tile, tiles_with_data


class Rates(NamedTuple):
    """Each pair is for a pixel and for a cell."""

    nanoseconds: tuple[float, float]  # on one core
    scratch: tuple[float, float]  # bytes
    output: tuple[float, float]
    rim_bytes: float  # in the stitching's memory, for a pixel on the rim of a tile
    serial_share: float


START_SECONDS = 3
SECONDS_PER_EMPTY_CELL = 1e-6  # a GeoTIFF or NetCDF file is written over the sea too
RATES = {
    "derive": Rates((325, 0), (7, 0), (11, 0), 220, 0.03),
    "upscale": Rates((100, 8000), (2, 250), (0, 42), 50, 0.04),
    "evaluate": Rates((200, 13000), (2, 1100), (0, 0), 50, 0.04),
    "model": Rates((380, 8000), (14, 400), (0, 120), 50, 0.1),
    "layers": Rates((0, 800), (0, 30), (0, 45), 0, 1),
    "overview": Rates((60, 0), (0, 0), (0, 0), 0, 0.05),
}


class Cost(NamedTuple):
    land_tiles: int = 0
    memory: int = 0  # of one worker process, in bytes
    scratch: int = 0
    output: int = 0
    seconds: float = 0

    def then(self, other: "Cost") -> "Cost":
        tiles, memory, scratch = map(max, self[:3], other[:3])
        return Cost(tiles, memory, scratch, self.output + other.output, self.seconds + other.seconds)


def estimate(
    kind: str, domain: Domain | None, cells: float, tile: int | str | None, capacity: Capacity, tile_bytes: float
) -> Cost:
    """`tile_bytes` is what a task holds for each pixel of its tile."""
    if domain is None:
        return Cost()
    rates, (rows, columns) = RATES[kind], choose_tile([domain], parse_tile(tile, domain.grid), capacity, tile_bytes)
    tiles = len(tiles_with_data(domain, make_tiles(domain.grid, (rows, columns))))
    # A tile with any land costs as if it had no sea, which about makes up for those that have none.
    pixels = (domain.land + covered_pixels(domain)) / 2
    nanoseconds, scratch = (pixel * pixels + cell * cells for pixel, cell in (rates.nanoseconds, rates.scratch))
    tasks = capacity.threads_per_worker * max(rows * columns * tile_bytes, WORKER_BYTES)
    stitching = tiles * domain.land_share * 2 * (rows + columns) * rates.rim_bytes
    share = rates.serial_share + (1 - rates.serial_share) / min(capacity.threads, tiles)
    output = rates.output[0] * domain.land + rates.output[1] * cells
    memory = PROCESS_BYTES + max(tasks, stitching)
    return Cost(tiles, int(memory), int(scratch), int(output), START_SECONDS + nanoseconds * share / 1e9)
