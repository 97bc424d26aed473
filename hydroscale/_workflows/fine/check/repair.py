"""Change one pixel for each fault.

Of two rivers that cross, the smaller joins the larger. Upstream area still rises along every link, so no loop can
form, however many crossings are mended at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.maps import ScratchMap
from hydroscale._engine.scratch import join, make_records
from hydroscale._grid.windows import Window
from hydroscale._hydrology.network.drainage import Drainage, accumulate_tile, connect_tiles
from hydroscale._io.codes import encoding_table
from hydroscale._io.rasters.directions import Directions
from hydroscale._io.rasters.geotiff import Band, write_cog
from hydroscale._kernels.network import d8, faults
from hydroscale._workflows.fine.check.finding import GIVEN, Found
from hydroscale._workflows.fine.check.plan import CHANGES, CROSSING, FAULT, FAULTS, INTO_NODATA, OFF_GRID, Plan

ENDED, SOUND, ENDS = "ended", "sound", "ends"
WEIGHT = np.dtype([("place", "i8"), ("upstream", "i8")])


@dataclass(frozen=True, eq=False)
class _Ended(Directions):
    """The directions once all flow ends, in the form that the engine accumulates."""

    codes: ScratchMap

    def read(self, window: Window) -> Array:
        return self.codes.read(window)


class _Pixels:
    count = 1

    def of_tile(self, tile: int, window: Window) -> Iterator[Array]:
        yield np.ones(window.grown(1).shape, np.int64)


def repair(job: Job, plan: Plan, found: Found, scheme: str, path: Path) -> list[int]:
    """Write the sound copy, and return the number of changes of each kind."""
    tiles, given = dict.fromkeys(found.land, ()), plan.directions
    job.run("end rivers", _end_rivers, plan, tiles)
    if found.counts[CROSSING]:
        ended = _Ended(given.raster, given.scheme, given.table, given.reading, None, None, {}, plan.codes(ENDED))
        drainage = Drainage(ended, plan.tiles, _Pixels(), plan.scratch.within("drainage"))
        connect_tiles(job, drainage)
        job.run("weigh crossings", _weigh_crossings, (plan, drainage), tiles)
    counts = job.run("part crossings", _part_crossings, plan, tiles)
    job.run("write copy", _write_copy, plan, {0: (scheme, path)})
    return np.sum(list(counts.values()), axis=0).tolist()


def _end_rivers(plan: Plan, tile: int) -> None:
    padded, changes = plan.padded(tile), join(plan.saved(FAULTS, tile), FAULT)
    changes = changes[changes["kind"] != CROSSING]
    changes["new"] = np.where(np.isin(changes["kind"], (INTO_NODATA, OFF_GRID)), d8.MOUTH, d8.SINK)
    codes = plan.codes(GIVEN).read(padded.window.grown(1))
    codes.ravel()[padded.pixels(changes["place"])] = changes["new"]
    plan.codes(ENDED).save(tile, codes[1:-1, 1:-1])
    plan.save(ENDS, tile, [changes])


def _weigh_crossings(task: tuple[Plan, Drainage], tile: int) -> None:
    plan, drainage = task
    padded = plan.padded(tile)
    pixels = faults.crossings_in(plan.codes(ENDED).read(padded.window.grown(1))).ravel()
    pixels = pixels[padded.holds(pixels)]
    upstream = accumulate_tile(drainage, tile).totals[0].ravel()[pixels] if pixels.size else pixels
    plan.scratch.save("weights", tile, make_records(WEIGHT, place=padded.places(pixels), upstream=upstream))


def _part_crossings(plan: Plan, tile: int) -> list[int]:
    padded = plan.padded(tile)
    codes = plan.codes(ENDED).read(padded.window.grown(1))
    flat, pairs = codes.ravel(), faults.crossings_in(codes)
    pairs = pairs[:, padded.holds(pairs).any(axis=0)]
    near = plan.tiles.touching(padded.window.grown(1), plan.grid.period)
    near = [other for other in near if plan.scratch.has("weights", other)]
    weights = np.sort(plan.scratch.load_joined("weights", near, WEIGHT)[0], order="place")
    falling, rising = weights["upstream"][np.searchsorted(weights["place"], padded.places(pairs))]
    pairs = np.where(falling < rising, pairs, pairs[::-1])
    smaller, larger = pairs[:, padded.holds(pairs[0])]
    changes = plan.records(CROSSING, padded.places(smaller), flat[smaller])
    steps = np.subtract(np.divmod(larger, codes.shape[1]), np.divmod(smaller, codes.shape[1]))
    down, right = steps[0] + d8.ROW_STEP[flat[larger]], steps[1] + d8.COLUMN_STEP[flat[larger]]
    flat[smaller] = changes["new"] = d8.DIRECTION[down + 1, right + 1]
    plan.codes(SOUND).save(tile, codes[1:-1, 1:-1])
    return plan.save(CHANGES, tile, [*plan.saved((ENDS,), tile), changes])


def _write_copy(plan: Plan, _: int, scheme: str, path: Path) -> None:
    table, codes = encoding_table(scheme), plan.codes(SOUND)
    tags = {"long_name": f"D8 flow direction in '{scheme}' codes"}
    write_cog(path, Band(plan.grid, lambda window: table[codes.read(window)], tags, "uint8", int(table[d8.NODATA])))
