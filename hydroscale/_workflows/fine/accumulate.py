"""Upstream area, pixel count and weighted sums on the fine grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hydroscale._base import Array, Reading, RunOptions, Source, warn
from hydroscale._engine.runtime import (
    OUTPUT,
    PIXEL,
    Domain,
    Job,
    Step,
    Workflow,
    batches_of,
    builds_store,
    only_if,
    stage,
    start_run,
)
from hydroscale._grid import AREA_PER_KM2, Window
from hydroscale._hydrology.network import (
    CODES,
    DRAINING,
    TILE_FLOW,
    Drainage,
    FineStore,
    accumulate_tile,
    create_layers,
    share_directions,
    survey_tiles,
)
from hydroscale._io.rasters import Raster, open_directions
from hydroscale._io.store.layers import UPAREA, UPGRID, UPSUM
from hydroscale._kernels.network import d8
from hydroscale._kernels.network.exact_sums import join_digits, split_digits


@dataclass(frozen=True, kw_only=True)
class Accumulation(Drainage, FineStore):
    weights: Raster | None
    exponent: int = 0  # all weights are smaller than two to this power

    def loads(self, tile: int) -> Iterator[Array]:
        """Yield area, pixels, and the weights as digits that can be summed exactly."""
        window = self.tiles.window(tile)
        yield from super().loads(tile)
        yield np.ones(window.grown(1).shape, np.int64)
        if self.weights:
            values = np.nan_to_num(np.pad(self.weights.read_values(window, np.float64), 1), copy=False)
            fractions = np.ldexp(values, -self.exponent, out=values)
            fractions[np.abs(fractions) >= 1] = 0  # only off land, which did not set the exponent
            yield from split_digits(fractions)


@builds_store(as_dataset=True)
def write_accumulation(
    out: Path, options: RunOptions, flwdir: Source, weights: "Source | None", reading: Reading, overwrite: bool
) -> None:
    directions = open_directions(flwdir, reading)
    rasters = {"weights": raster} if (raster := directions.open_layer(weights, "weights")) else {}
    inputs = {"flwdir": directions.raster, **rasters}
    scanning = only_if(rasters, scan_weights)
    summing: list[Step[Accumulation]] = [*DRAINING, create_layers, finish_tiles]
    workflow = Workflow([*scanning, *summing], Domain.of(inputs.values(), directions.has_land))
    facts = {"settings": reading.settings(), "sources": directions.sources()}
    with start_run(Job.of_store("accumulate", out, overwrite, workflow, inputs, **facts), options) as run:
        directions, rasters = share_directions(run, directions, rasters)
        layers, tiles = [UPAREA, UPGRID] + [UPSUM] * len(rasters), run.choose_tiles(workflow)
        accumulation = Accumulation(directions.grid, tiles, directions, layers=layers, weights=rasters.get("weights"))
        if scanning:
            run.execute(scanning, accumulation)
            largest = max(own for own, _ in scan_weights.results().values())
            accumulation = replace(accumulation, exponent=math.frexp(largest)[1])
        run.execute(summing, accumulation)
        pixels, area = sum(survey_tiles.results().values()), max(finish_tiles.results().values())
        run.summary.append(f"{pixels:,} pixels of land. The largest basin has {area:,.6g} km2")


def _warn_of_voids(accumulation: Accumulation, results: dict[int, tuple[float, int]]) -> None:
    if accumulation.weights and (missing := sum(count for _, count in results.values())):
        warn(f"{accumulation.weights.name} has no value for {missing} land pixels. They count as 0.")


# Its memory stands for that of the later stages, which hold the digits of the weights.
@stage(tasks=Drainage.tiles_with_data, then=_warn_of_voids, time=60 * PIXEL, memory=144 * PIXEL)
def scan_weights(accumulation: Accumulation, tile: int) -> tuple[float, int]:
    """Find the largest weight on the land of a tile, and count the pixels without one."""
    assert accumulation.weights
    window = accumulation.tiles.window(tile)
    weights = accumulation.weights.read_values(window, np.float64)[accumulation.directions.has_land(window)]
    return float(np.nanmax(np.abs(weights), initial=0)), int(np.isnan(weights).sum())


@stage(
    tasks=lambda accumulation: batches_of(accumulation.tiles, CODES.keys()),
    reads=TILE_FLOW,
    writes=[OUTPUT],
    time=45 * PIXEL,
    memory=64 * PIXEL,
    output=4 * PIXEL,
)
def finish_tiles(accumulation: Accumulation, _: int, window: Window, tiles: list[int]) -> float:
    """Write the sums of a batch of tiles. Returns its largest upstream area."""
    maps = {tile: _sum_up(accumulation, tile) for tile in tiles}
    accumulation.write(window, maps)
    return max(float(np.fmax.reduce(own[UPAREA.name], axis=None)) for own in maps.values())


def _sum_up(accumulation: Accumulation, tile: int) -> dict[str, Array]:
    codes, (areas, pixels, *digits) = accumulate_tile(accumulation, tile)[:2]
    sums = [areas / AREA_PER_KM2, pixels, *([np.ldexp(join_digits(digits), accumulation.exponent)] if digits else [])]
    for layer, values in zip(accumulation.layers, sums, strict=True):
        values[codes == d8.NODATA] = layer.off_land
    return {layer.name: values[1:-1, 1:-1] for layer, values in zip(accumulation.layers, sums, strict=True)}
