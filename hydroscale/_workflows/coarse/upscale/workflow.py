"""What `upscale` is asked to make, and its stages in order. All levels pass each stage together."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from dask.base import tokenize

from hydroscale._base import InputError, Reading, RunOptions, Source, check_number
from hydroscale._engine.runtime import OUTPUT, Job, Step, Workflow, builds_store, only_if, stage, start_run
from hydroscale._engine.runtime.identity import Input
from hydroscale._engine.seams import bundles
from hydroscale._grid import Grid, Level, Target
from hydroscale._hydrology.exit_graph import (
    LevelKey,
    MethodOptions,
    TiledLevels,
    domain_of,
    lay_out,
    solve_blocks,
    trace_exits,
)
from hydroscale._hydrology.network import ARRAYS, DRAINING, find_inflow, share_directions
from hydroscale._io.rasters import Directions, Raster, address_of, open_directions
from hydroscale._io.store import layers
from hydroscale._io.store.layers import Layer
from . import basins, catchments, subgrid
from .centroids import measure_centroids
from .lakes import MAPPING_LAKES
from .mismatches import COMPARING
from .point_options import PointOptions


@dataclass(frozen=True)
class UpscaleOptions:
    factor: int | Iterable[int] | None
    res: str | Iterable[str] | None
    like: "Source | None"
    method: MethodOptions
    layers: "Mapping[str, Source | None]"  # the elevation, width and upstream area
    companions: bool
    unit_catchments: bool
    slope_length: float
    points: PointOptions

    def __post_init__(self) -> None:
        check_number("--slope-length", self.slope_length, "m", is_zero_allowed=False)

    def open(self, flwdir: Source, reading: Reading) -> tuple[Directions, list[Level], dict[str, Raster]]:
        """Open the directions under the levels, and give those levels and the other rasters by name."""
        directions = open_directions(flwdir, reading)
        if target := self._target(directions.grid, reading):
            directions = directions.within(target.cuts(directions.grid).whole, target.name)
        levels = [Level.like(directions.grid, target)] if target else self._regular_levels(directions.grid)
        opened = {name: directions.open_layer(source, name, self.companions) for name, source in self.layers.items()}
        return directions, levels, {name: own for name, own in opened.items() if own}

    def levels_on(self, fine: Grid, reading: Reading) -> list[Level]:
        target = self._target(fine, reading)
        return [Level.like(fine.cropped(target.cuts(fine).whole), target)] if target else self._regular_levels(fine)

    def settings(self, levels: list[Level]) -> dict[str, object]:
        settings = {"levels": [level.name for level in levels], **self.method.settings()}
        settings["slope_length"] = float(self.slope_length)
        # A run must not be resumed onto other cells.
        like = {"like": tokenize(levels[0].centres)} if levels[0].centres else {}
        return {**settings, **like, "unit_catchments": bool(self.unit_catchments), **self.points.settings()}

    def sources(self, directions: Directions) -> dict[str, object]:
        """Say what it takes to read the inputs again."""
        given = {name: address_of(source) for name, source in self.layers.items() if source is not None}
        return {**directions.sources(), **given, "companions": bool(self.companions)}

    def _target(self, fine: Grid, reading: Reading) -> Target | None:
        if self.like is None:
            return None
        if _listed(self.factor) or _listed(self.res) or reading.bbox is not None:
            raise InputError("--like sets the cells and the extent. Leave out --factor, --res and --bbox.")
        from hydroscale._io.rasters.target import open_target  # noqa: PLC0415 (xarray takes a second to import)

        return open_target(self.like, fine)

    def _regular_levels(self, fine: Grid) -> list[Level]:
        levels = [Level.by_factor(fine, factor) for factor in _listed(self.factor)]
        levels += [Level.by_resolution(fine, text) for text in _listed(self.res)]
        if not levels:
            raise InputError(
                "No resolution was given. Pass --factor (like 10) or --res (like 30s) for each level, or --like GRID."
            )
        return list({level.name: level for level in levels}.values())


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


STAGES_OF_LAYERS = {
    layers.RIVLEN_MID.name: [measure_centroids],
    layers.BASFRC.name: [catchments.measure_fractions, catchments.write_fractions],
}


def list_steps(asked: UpscaleOptions, has_layers: bool) -> list[Step[TiledLevels]]:
    """List the steps. `has_layers` tells whether there is an elevation or a width."""
    placing, comparing = list[Step[Any]](), list[Step[Any]]()
    if asked.points.sources:
        from hydroscale._hydrology.points.placing import list_placing  # noqa: PLC0415 (pandas is slow to load)
        from .points import write_points  # noqa: PLC0415

        placing, comparing = list_placing(asked.points.sources), [*COMPARING, write_points]
    return [
        find_inflow,
        *DRAINING,
        *placing,
        trace_exits,
        replace(solve_blocks, name=f"{asked.method.name} blocks"),
        create_levels.variant(
            "create layers", has_unit_catchments=asked.unit_catchments, has_lakes=asked.points.has_lakes
        ),
        subgrid.measure_rivers,
        subgrid.route_inflow,
        *only_if(has_layers, subgrid.sample_tiles),
        subgrid.collect_cells,
        *comparing,
        *only_if(asked.points.has_lakes, *MAPPING_LAKES),
        basins.stitch_basins,
        basins.label_basins,
        *bundles.STAGES,
        basins.write_basins,
        mark_sea,
        *(stage for layer in asked.method.declared.extra_layers for stage in STAGES_OF_LAYERS[layer.name]),
        *only_if(asked.unit_catchments, catchments.write_unit_catchments),
    ]


@builds_store()
def write_levels(
    out: Path, options: RunOptions, flwdir: Source, asked: UpscaleOptions, reading: Reading, overwrite: bool
) -> None:
    directions, levels, rasters = asked.open(flwdir, reading)
    steps = list_steps(asked, has_layers=bool(rasters.keys() - {"uparea"}))
    workflow = Workflow(steps, domain_of(directions, rasters.values(), levels))
    tables = asked.points.read(directions.grid)
    inputs: dict[str, Input] = {"flwdir": directions.raster, **rasters, **tables}
    facts = {"settings": asked.settings(levels) | reading.settings(), "sources": asked.sources(directions)}
    with start_run(Job.of_store("upscale", out, overwrite, workflow, inputs, **facts), options) as run:
        directions, rasters = share_directions(run, directions, rasters)
        fine = directions.grid, run.choose_tiles(workflow), directions, rasters.get("uparea")
        sampled = rasters.get("elevtn"), rasters.get("rivwth"), asked.slope_length
        tiled, remarks = TiledLevels(*fine, lay_out(levels), asked.method, *sampled), dict[int, str]()
        if tables:
            from .points import run_with_points  # noqa: PLC0415 (pandas is slow to load)

            remarks = run_with_points(run, steps, tiled, tables.values(), asked.points.limits)
        else:
            run.execute(steps, tiled)
        counts = subgrid.measure_rivers.results()
        for index, level in enumerate(levels):
            cells, erroneous = np.sum([own for key, own in counts.items() if key[0] == index], axis=0)
            run.summary.append(f"{level.name}: {cells:,} cells, {erroneous:,} erroneous ({erroneous / cells:.2%})")
            run.summary += [f"  {remarks[index]}"] if remarks else []


def keep_arrays(levels: Any, sources: "Mapping[str, Source | None]") -> Any:
    """Let levels remember those of their inputs that were arrays. Later commands read them, and a store names files."""
    if levels is not None:
        levels.encoding[ARRAYS] = {name: own for name, own in sources.items() if hasattr(own, "dims")}
    return levels


def _link_layers(levels: TiledLevels) -> list[Layer]:
    return [layers.DSROW, layers.DSCOL] if levels.method.declared.has_free_links else [layers.FLWDIR]


@stage(writes=[OUTPUT])
def create_levels(levels: TiledLevels, has_unit_catchments: bool, has_lakes: bool) -> None:
    own = [*_link_layers(levels), layers.SUBARE, layers.UPAREA, layers.UPAERR, layers.FLWERR, layers.RIVLEN]
    own += [layers.RIVLEN_DS, layers.STRORD, layers.BASINS, layers.GROUP, *levels.method.declared.extra_layers]
    own += [layers.RIVSLP, layers.ELEVTN] * bool(levels.elevation) + [layers.RIVWTH] * bool(levels.width)
    own += [layers.LAKE, layers.LAKE_FRACTION] * has_lakes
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
    layout = levels.layouts[key[0]]
    for layer in _link_layers(levels):
        OUTPUT.write(layout.group().encode_sea(layer, map(layout.chunks.window, chunks)))
