"""The stages of `accumulate`."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hydroscale._base.errors import InputWarning
from hydroscale._base.types import Array
from hydroscale._engine.job import Job, start_job
from hydroscale._engine.resources import Resources
from hydroscale._engine.staging import AlreadyWritten
from hydroscale._engine.tiling import CHUNK, batches_of, parse_tile, tiles_with_data
from hydroscale._grid.geodesy import AREA_PER_KM2, pixel_areas
from hydroscale._grid.windows import Partition, Window
from hydroscale._hydrology.network.drainage import Drainage, accumulate_tile, connect_tiles, row_loads
from hydroscale._io import store
from hydroscale._io.rasters.directions import Directions, open_directions
from hydroscale._io.rasters.options import Reading
from hydroscale._io.rasters.raster import Raster
from hydroscale._io.store.layers import UPAREA, UPGRID, UPSUM, Layer
from hydroscale._kernels.network.d8 import NODATA
from hydroscale._kernels.network.exact_sums import DIGITS
from hydroscale._workflows.fine.accumulate.weights import Weights

BYTES_PER_PIXEL, BYTES_PER_WEIGHT = 64, 80


@dataclass(frozen=True)
class Quantities:
    areas: Array
    weights: Weights | None

    @property
    def count(self) -> int:
        return 2 + DIGITS * (self.weights is not None)

    @property
    def layers(self) -> list[Layer]:
        return [UPAREA, UPGRID, UPSUM] if self.weights else [UPAREA, UPGRID]

    def of_tile(self, tile: int, window: Window) -> Iterator[Array]:
        yield row_loads(self.areas, window)
        yield np.ones(window.grown(1).shape, np.int64)
        if self.weights:
            yield from self.weights.digits(window)

    def results(self, totals: list[Array]) -> Iterator[Array]:
        yield totals[0] / AREA_PER_KM2
        yield totals[1]
        if self.weights:
            yield self.weights.combine(totals[2:])


def write_accumulation(options: Mapping[str, Any]) -> None:
    """`options` are the arguments of `accumulate`."""
    reading, resources = Reading.of(options), Resources.of(options)
    directions = open_directions(options["flwdir"], reading)
    rasters = {"flwdir": directions.raster}
    if weight_raster := directions.open_layer(options["weights"], "weights"):
        rasters["weights"] = weight_raster
    asked, settings = parse_tile(resources.tile, directions.grid), reading.settings()
    running = start_job(options["out"], "accumulate", settings, rasters, resources, options["overwrite"])
    with suppress(AlreadyWritten), running as job:
        store.annotate(job.store, "sources", directions.sources())
        directions = directions.for_workers(job.inputs["flwdir"])
        tiles = job.plan_tiles(asked, BYTES_PER_PIXEL + BYTES_PER_WEIGHT * ("weights" in rasters))
        scaled = _scale_weights(job, directions, job.inputs["weights"], tiles) if "weights" in rasters else None
        quantities = Quantities(pixel_areas(directions.grid), scaled)
        drainage = Drainage(directions, tiles, quantities, job.scratch)
        land = connect_tiles(job, drainage)
        job.once("layers", lambda: store.create_layers(job.store, directions.grid, quantities.layers, CHUNK))
        job.run("finish tiles", _finish_tiles, (drainage, quantities, job.store), batches_of(tiles, land))


def _scale_weights(job: Job, directions: Directions, raster: Raster, tiles: Partition) -> Weights:
    tasks = dict.fromkeys(tiles_with_data(directions.raster, tiles), ())
    largest, missing = zip(
        *job.run("scan weights", _scan_weights, (directions, raster, tiles), tasks).values(), strict=True
    )
    if sum(missing):
        warnings.warn(
            f"{raster.name} has no value for {sum(missing)} land pixels. They count as 0.", InputWarning, stacklevel=2
        )
    return Weights.up_to(raster, max(largest))


def _scan_weights(plan: tuple[Directions, Raster, Partition], tile: int) -> tuple[float, int]:
    directions, raster, tiles = plan
    weights = raster.read_values(tiles.window(tile), np.float64)[directions.read(tiles.window(tile)) != NODATA]
    return float(np.nanmax(np.abs(weights), initial=0)), int(np.isnan(weights).sum())


def _finish_tiles(plan: tuple[Drainage, Quantities, Path], _: int, window: Window, tiles: list[int]) -> None:
    drainage, quantities, path = plan
    by_layer: list[dict[Window, Array]] = [{} for _layer in quantities.layers]
    for tile in tiles:
        accumulated = accumulate_tile(drainage, tile)
        for layer, parts, values in zip(
            quantities.layers, by_layer, quantities.results(accumulated.totals), strict=True
        ):
            values[accumulated.codes == NODATA] = layer.off_land
            parts[drainage.tiles.window(tile)] = values[1:-1, 1:-1]
    for layer, parts in zip(quantities.layers, by_layer, strict=True):
        store.write_parts(path, layer, window, parts)
