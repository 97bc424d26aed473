"""Change one pixel for each fault.

Of two rivers that cross, the smaller joins the larger. Upstream area still rises along every link, so no loop can
form, however many crossings are mended at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import OUTPUT, PIXEL, Product, join_records, make_records, stage
from hydroscale._grid import Window
from hydroscale._hydrology.network import FLOW, TILE_FLOW, Drainage, accumulate_tile, survey_tiles
from hydroscale._io import WRITTEN, encoding_table
from hydroscale._io.rasters import Band, write_cog
from hydroscale._kernels.network import d8, faults
from .finding import GIVEN
from .records import CROSSING, FAULT, FAULTS, INTO_NODATA, OFF_GRID, codes_map, describe_faults, write_faults

ENDED, SOUND = codes_map("ended codes"), codes_map("sound codes")
ENDINGS, CHANGES = Product("endings", FAULT, by="tile"), Product("changes", FAULT, by="tile")
WEIGHTS = Product("weights of crossings", [("place", "i8"), ("upstream", "i8")], by="tile")
COPY = "copy.tif"


@dataclass(frozen=True)
class Mending(Drainage):
    """Counts pixels along the directions once all their flow ends."""

    @property
    def scheme(self) -> str:
        """That of the sound copy."""
        return self.directions.scheme if self.directions.scheme in WRITTEN else "esri"

    def read_codes(self, window: Window) -> Array:
        return ENDED.read_window(self, window)

    def loads(self, tile: int) -> Iterator[Array]:
        yield np.ones(self.padded(tile).shape, np.int64)


@stage(tasks=GIVEN.keys, reads=[GIVEN, *FAULTS], writes=[ENDED, ENDINGS], time=2 * PIXEL)
def end_rivers(mending: Mending, tile: int) -> None:
    """End each loop and unknown code in a sink, and each pointer that leaves the data in a mouth."""
    padded, changes = mending.padded(tile), join_records((own.read_all([tile]) for own in FAULTS), FAULT)
    changes = changes[changes["kind"] != CROSSING]
    changes["new"] = np.where(np.isin(changes["kind"], (INTO_NODATA, OFF_GRID)), d8.MOUTH, d8.SINK)
    codes = np.pad(GIVEN.read(tile), 1)
    codes.ravel()[padded.pixels(changes["place"])] = changes["new"]
    ENDED.write(tile, codes[1:-1, 1:-1])
    ENDINGS.write(tile, changes)


@stage(tasks=ENDED.keys, reads=[ENDED, *TILE_FLOW], writes=[WEIGHTS], time=20 * PIXEL)
def weigh_crossings(mending: Mending, tile: int) -> None:
    """Count the pixels upstream of each river that crosses another."""
    padded = mending.padded(tile)
    pixels = faults.crossings_in(ENDED.read_window(mending, padded.window.grown(1))).ravel()
    pixels = pixels[padded.holds(pixels)]
    upstream = accumulate_tile(mending, tile).totals[0].ravel()[pixels] if pixels.size else pixels
    WEIGHTS.write(tile, make_records(WEIGHTS.dtype, place=padded.places(pixels), upstream=upstream))


@stage(tasks=ENDED.keys, reads=[ENDED, ENDINGS, WEIGHTS], writes=[SOUND, CHANGES], time=5 * PIXEL)
def part_crossings(mending: Mending, tile: int) -> list[int]:
    """Lead the smaller of two rivers that cross into the larger. Returns the count of each kind of change."""
    padded = mending.padded(tile)
    codes = ENDED.read_window(mending, padded.window.grown(1))
    flat, pairs = codes.ravel(), faults.crossings_in(codes)
    pairs = pairs[:, padded.holds(pairs).any(axis=0)]
    near = mending.tiles.touching(padded.window.grown(1), mending.grid.period)
    weights = np.sort(WEIGHTS.read_all(near), order="place")
    falling, rising = weights["upstream"][np.searchsorted(weights["place"], padded.places(pairs))]
    pairs = np.where(falling < rising, pairs, pairs[::-1])
    smaller, larger = pairs[:, padded.holds(pairs[0])]
    changes = describe_faults(mending, CROSSING, padded.places(smaller), flat[smaller])
    steps = np.subtract(np.divmod(larger, codes.shape[1]), np.divmod(smaller, codes.shape[1]))
    down, right = steps[0] + d8.ROW_STEP[flat[larger]], steps[1] + d8.COLUMN_STEP[flat[larger]]
    flat[smaller] = changes["new"] = d8.DIRECTION[down + 1, right + 1]
    SOUND.write(tile, codes[1:-1, 1:-1])
    return write_faults(CHANGES, tile, [ENDINGS.read(tile), changes])


@stage(reads=[SOUND], writes=[OUTPUT], time=30 * PIXEL, output=0.5 * PIXEL)
def write_copy(mending: Mending) -> None:
    table, tags = encoding_table(mending.scheme), {"long_name": f"D8 flow direction in '{mending.scheme}' codes"}
    nodata = int(table[d8.NODATA])
    band = Band(mending.grid, lambda window: table[SOUND.read_window(mending, window)], tags, "uint8", nodata)
    with OUTPUT.drafting() as folder:
        write_cog(folder / COPY, band)


WEIGHING = survey_tiles.variant("survey tiles", reads=[ENDED]), FLOW.stitch, weigh_crossings
