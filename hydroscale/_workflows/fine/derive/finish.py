"""Spread the solved trunks over their tiles, and write the layers."""

from collections import defaultdict
from collections.abc import Container

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.scratch import Slips
from hydroscale._engine.tiling import CHUNK, batches_of
from hydroscale._grid.geodesy import AREA_PER_KM2
from hydroscale._grid.windows import Window
from hydroscale._hydrology.conditioning.plan import Plan
from hydroscale._io import store
from hydroscale._io.codes import TO_MERIT
from hydroscale._io.store import layers
from hydroscale._kernels.network import accumulation, d8
from hydroscale._kernels.network.branches import spread_trunks
from hydroscale._workflows.fine.derive.trunks import receive_solved, solve_trunks, sum_up_to
from hydroscale._workflows.fine.derive.widths import save_for_widths, write_widths

LAYERS = [layers.FLWDIR, layers.UPAREA, layers.UPGRID, layers.STRORD, layers.BASINS, layers.FINE_ELEVTN, layers.HAND]


def write_layers(job: Job, plan: Plan, land: list[int], has_widths: bool) -> None:
    """Follows `survey_rim`."""
    mail, batches = solve_trunks(job, plan, land), batches_of(plan.tiles, land)
    if not has_widths:
        job.discard(plan.scratch, "elevation")
    job.once(
        "layers", lambda: store.create_layers(job.store, plan.grid, LAYERS + [layers.FINE_RIVWTH] * has_widths, CHUNK)
    )
    tasks = {batch: (window, {tile: mail[tile] for tile in tiles}) for batch, (window, tiles) in batches.items()}
    job.run("write layers", _write_batch, plan, tasks)
    if has_widths:
        job.run("measure widths", write_widths, plan, batches)
    mark_sea(job, plan, batches)


def mark_sea(job: Job, plan: Plan, batches: Container[int]) -> None:
    """Write all other batches. A chunk of directions that was never written would read as 0, which is a mouth."""
    sea = defaultdict(list)
    for batch, (window, _) in batches_of(plan.tiles, list(range(len(plan.tiles)))).items():
        if batch not in batches:
            sea[window.top].append(window)
    job.run("mark sea", _write_sea, plan, {row: (windows,) for row, windows in sea.items()})


def _write_batch(plan: Plan, _: int, window: Window, mail: dict[int, Slips]) -> None:
    by_tile = {plan.tiles.window(tile): _layers_of(plan, tile, slips) for tile, slips in mail.items()}
    for layer in LAYERS:
        store.write_parts(plan.store, layer, window, {part: maps[layer.name] for part, maps in by_tile.items()})


def _layers_of(plan: Plan, tile: int, slips: Slips) -> dict[str, Array]:
    codes, (solved, trunk_basins) = plan.load_codes("final", tile), receive_solved(plan, slips)
    trunk = plan.padded(tile).pixels(solved["place"])
    receivers, order = d8.link_pixels(codes), accumulation.land_in_order(codes)
    areas, counts, orders, _ = sum_up_to(plan, tile, receivers, order, trunk)
    areas[trunk], counts[trunk], orders[trunk] = solved["area"], solved["count"], solved["order"]
    save_for_widths(plan, tile, codes, areas.reshape(codes.shape))

    heights = plan.scratch.load("best heights", tile, np.float32)
    basins, bases, merit = np.zeros(codes.size, np.int32), np.zeros_like(heights), np.empty(codes.size, np.uint8)
    basins[trunk], heights[trunk], bases[trunk] = trunk_basins, solved["height"], solved["base"]
    spread_trunks(receivers, order, areas >= plan.stream_area, basins, heights, bases)
    d8.translate(codes.ravel(), np.pad(TO_MERIT, (0, 1)), merit)
    hand = np.subtract(heights, bases, out=bases)
    maps: list[Array] = [merit, areas / AREA_PER_KM2, counts, orders, basins, heights, hand]
    sea = np.flatnonzero(codes == d8.NODATA)
    for layer, values in zip(LAYERS, maps, strict=True):
        values[sea] = layer.off_land
    return {layer.name: values.reshape(codes.shape)[1:-1, 1:-1] for layer, values in zip(LAYERS, maps, strict=True)}


def _write_sea(plan: Plan, _: int, windows: list[Window]) -> None:
    for window in windows:
        store.write_parts(plan.store, layers.FLWDIR, window, {})
