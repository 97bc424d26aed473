"""The stages of `upscale`, in order. All levels pass each stage together, and tasks are keyed by level and part."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from hydroscale._base import RunOptions, Source
from hydroscale._engine.runtime import OUTPUT, Job, Step, Workflow, only_if, stage, start_run
from hydroscale._engine.seams import bundles
from hydroscale._hydrology.exit_graph import REDUCING, LevelKey, TiledLevels, domain_of, lay_out, solve_blocks
from hydroscale._hydrology.network import share_directions
from hydroscale._io.rasters import Reading
from hydroscale._io.store import layers
from hydroscale._io.store.layers import Layer
from hydroscale._workflows.coarse.upscale import basins, catchments, subgrid
from hydroscale._workflows.coarse.upscale.centroids import measure_centroids
from hydroscale._workflows.coarse.upscale.options import UpscaleOptions

STAGES_OF_LAYERS = {
    layers.RIVLEN_MID.name: [measure_centroids],
    layers.BASFRC.name: [catchments.measure_fractions, catchments.write_fractions],
}


def list_steps(asked: UpscaleOptions, has_layers: bool) -> list[Step[TiledLevels]]:
    """List the steps. `has_layers` tells whether there is an elevation or a width."""
    return [
        *REDUCING,
        replace(solve_blocks, name=f"{asked.method.name} blocks"),
        create_levels.variant("create layers", has_unit_catchments=asked.unit_catchments),
        subgrid.measure_rivers,
        subgrid.route_inflow,
        *only_if(has_layers, subgrid.sample_tiles),
        subgrid.collect_cells,
        basins.stitch_basins,
        basins.label_basins,
        *bundles.STAGES,
        basins.write_basins,
        mark_sea,
        *(stage for layer in asked.method.declared.extra_layers for stage in STAGES_OF_LAYERS[layer.name]),
        *only_if(asked.unit_catchments, catchments.write_unit_catchments),
    ]


def write_levels(
    flwdir: Source, asked: UpscaleOptions, reading: Reading, overwrite: bool, options: RunOptions, out: Path
) -> None:
    directions, levels, rasters = asked.open(flwdir, reading)
    steps = list_steps(asked, has_layers=bool(rasters.keys() - {"uparea"}))
    workflow, inputs = (
        Workflow(steps, domain_of(directions, rasters.values(), levels)),
        {"flwdir": directions.raster, **rasters},
    )
    facts = {"settings": asked.settings(levels) | reading.settings(), "sources": asked.sources(directions)}
    with start_run(Job.of_store("upscale", out, overwrite, workflow, inputs, **facts), options) as run:
        directions, rasters = share_directions(run, directions, rasters)
        fine = directions.grid, run.choose_tiles(workflow), directions, rasters.get("uparea")
        sampled = rasters.get("elevtn"), rasters.get("rivwth"), asked.slope_length
        run.execute(steps, TiledLevels(*fine, lay_out(levels), asked.method, *sampled))
        counts = subgrid.measure_rivers.results()
        for index, level in enumerate(levels):
            cells, erroneous = np.sum([own for key, own in counts.items() if key[0] == index], axis=0)
            run.summary.append(f"{level.name}: {cells:,} cells, {erroneous:,} erroneous ({erroneous / cells:.2%})")


def _link_layers(levels: TiledLevels) -> list[Layer]:
    return [layers.DSROW, layers.DSCOL] if levels.method.declared.has_free_links else [layers.FLWDIR]


@stage(writes=[OUTPUT])
def create_levels(levels: TiledLevels, has_unit_catchments: bool) -> None:
    own = [*_link_layers(levels), layers.SUBARE, layers.UPAREA, layers.UPAERR, layers.FLWERR, layers.RIVLEN]
    own += [layers.RIVLEN_DS, layers.STRORD, layers.BASINS, layers.GROUP, *levels.method.declared.extra_layers]
    own += [layers.RIVSLP, layers.ELEVTN] * bool(levels.elevation) + [layers.RIVWTH] * bool(levels.width)
    for layout in levels.layouts:
        OUTPUT.write(layout.group([*own, *layout.outlet_layers]).describe())
    if has_unit_catchments:
        OUTPUT.write(catchments.unit_catchment_group(levels).describe())


def _rows_of_sea(levels: TiledLevels) -> dict[LevelKey, tuple[list[int]]]:
    rows = defaultdict[LevelKey, list[int]](list)
    for layout in levels.layouts:
        for chunk in range(len(layout.chunks)):
            if not basins.CELLS.has((layout.index, chunk)):
                rows[layout.index, chunk // layout.chunks.shape[1]].append(chunk)
    return {row: (chunks,) for row, chunks in rows.items()}


@stage(tasks=_rows_of_sea, writes=[OUTPUT])
def mark_sea(levels: TiledLevels, key: LevelKey, chunks: list[int]) -> None:
    """Write the links of chunks without land. Unwritten, they would read as 0, which is a mouth or a cell."""
    no_cells = np.empty(0, np.int64)
    for chunk in chunks:
        for layer in _link_layers(levels):
            levels.layouts[key[0]].write(layer, chunk, no_cells, no_cells)
