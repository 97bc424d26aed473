"""Check each step against its inputs and estimate it, so that the last does not fail hours after the first began."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hydroscale._app.run.config import Step, place_of
from hydroscale._app.run.costs import SECONDS_PER_EMPTY_CELL, Cost, estimate
from hydroscale._app.run.domains import Domain, Outline
from hydroscale._base.errors import InputError
from hydroscale._engine.resources import Capacity
from hydroscale._grid.axes import Axes
from hydroscale._hydrology.exit_graph.preparation import tile_bytes
from hydroscale._hydrology.rivers.stores import Opened, choose_level
from hydroscale._io import store
from hydroscale._io.locations import as_path, files_under, matches, reaching, stamp_of
from hydroscale._io.rasters.options import Reading
from hydroscale._io.rasters.raster import Raster
from hydroscale._io.rasters.sources import is_present, open_raster
from hydroscale._workflows.coarse.evaluate.stores import open_upscaled
from hydroscale._workflows.coarse.upscale import request as upscaling
from hydroscale._workflows.fine.derive import finish
from hydroscale._workflows.fine.derive import workflow as deriving
from hydroscale._workflows.models.export import request as exporting

FILES = "flwdir", "elevtn", "rivwth", "uparea", "runoff", "lakes", "mean_runoff", "store", "stores"


class Finding(NamedTuple):
    cost: Cost
    identity: object  # changes when an input does, unless an earlier step makes that


@dataclass
class Survey:
    tile: int | str | None
    capacity: Capacity
    outlines: dict[Path, Outline] = field(default_factory=dict)
    planned: set[Path] = field(default_factory=set)

    def of(self, step: Step) -> Finding:
        """Steps come in their order."""
        return {"derive": self._derive, "upscale": self._upscale, "export": self._export}.get(
            step.command, self._score
        )(step)

    def _derive(self, step: Step) -> Finding:
        _, dem, inputs = deriving.open_inputs(step.options)
        domain = _of_heights(dem)
        self._plan(step, Outline(replace(domain, strip_width=0), frozenset(layer.name for layer in finish.LAYERS)))
        cost = estimate("derive", domain, 0, self.tile, self.capacity, deriving.BYTES_PER_PIXEL)
        return Finding(cost, [source.identity() for source in inputs.values()])

    def _upscale(self, step: Step) -> Finding:
        options, request = step.options, upscaling.Request.of(step.options)
        if place_of(options["flwdir"]) in self.planned:
            domain, identity = self._outline(options["flwdir"]).domain, self._stamps(options)
            assert domain
            grid = domain.grid
            if options["bbox"]:
                box = grid.window_of_box(options["bbox"])
                parts = [part for window in domain.windows for part, _ in box.overlaps(window, grid.full_circle)]
                if not parts:
                    raise InputError(f"`bbox` lies outside the DEM, which has {grid}. Give W S E N in that CRS.")
                domain = replace(
                    domain, grid=grid.cropped(box), windows=[p.shifted(-box.top, -box.left) for p in parts]
                )
            levels = request.levels_on(domain.grid, Reading.of(options))
            has_elevation = bool(options["companions"] or options["elevtn"])
        else:
            directions, levels, rasters = request.open(options["flwdir"], Reading.of(options))
            domain, has_elevation = Domain.of(directions.raster, directions.has_land), "elevtn" in rasters
            identity = [raster.identity() for raster in rasters.values()]
        layers = {"subare", "dsrow" if request.method.has_free_links else "flwdir"}
        layers |= {"elevtn", "rivslp"} if has_elevation else set()
        outline = self._plan(step, Outline(domain, frozenset(layers), {level.name: level for level in levels}))
        held = tile_bytes(levels, request.labels_pixels)
        return Finding(estimate("upscale", domain, outline.cells(), self.tile, self.capacity, held), identity)

    def _score(self, step: Step) -> Finding:
        """`evaluate` and `report`."""
        costs = []
        for name in step.options["stores"]:
            outline = self._outline(name)
            if step.command == "evaluate" and "subare" not in outline.layers:
                raise InputError(f"{name} is a fine grid. Give stores that `upscale` writes.")
            held = tile_bytes(list(outline.levels.values()), labels=True) if outline.levels else 1
            kind = "evaluate" if outline.levels else "overview"
            costs.append(estimate(kind, outline.domain, outline.cells(), self.tile, self.capacity, held))
        return Finding(reduce(Cost.then, costs, Cost()), self._stamps(step.options))

    def _export(self, step: Step) -> Finding:
        request, name = exporting.Request.of(step.options), step.options["store"]
        outline = self._outline(name)
        if outline.domain is None:
            return Finding(Cost(), self._stamps(step.options))
        level = choose_level(name, list(outline.levels), step.options["level"])
        if request.to in exporting.MODELS:
            sketch = Opened(name, xr.Dataset(dict.fromkeys(outline.layers, 0)), {})
            request.check_model(sketch, Axes.of_grid(outline.levels[level].grid if level else outline.domain.grid))
        kind = "layers" if request.to in ("geotiff", "netcdf") else "model"
        # The layers of a fine store take about a third of those of a level.
        cells = outline.cells(level) if level else outline.domain.land / 3
        cost = estimate(kind, outline.domain, cells, self.tile, self.capacity, 1 if kind == "layers" else 80)
        if kind == "layers":
            grid = outline.levels[level].grid if level else outline.domain.grid
            cost = cost._replace(seconds=cost.seconds + grid.height * grid.width * SECONDS_PER_EMPTY_CELL)
        # What a cut leaves is not known until the basins are.
        return Finding(Cost(*cost[:2]) if request.cut.is_asked else cost, self._stamps(step.options))

    def _plan(self, step: Step, outline: Outline) -> Outline:
        self.planned.add(place := place_of(step.options["out"]))
        self.outlines[place] = outline
        return outline

    def _outline(self, name: str) -> Outline:
        if (place := place_of(name)) not in self.outlines:
            self.outlines[place] = _of_store(place, name)
        return self.outlines[place]

    def _stamps(self, options: Mapping[str, Any]) -> list[object]:
        named = [name for key in FILES for name in np.ravel(options.get(key, [])).tolist() if isinstance(name, str)]
        return [_stamp(name) for name in named if place_of(name) not in self.planned]


def _of_heights(raster: Raster) -> Domain:
    return Domain.of(raster, lambda window: ~np.isnan(raster.read_values(window)))


def _of_store(path: Path, name: str) -> Outline:
    attributes = store.read_attributes(path, name)
    if attributes["command"] != "upscale":
        layers = frozenset(child.name for child in path.iterdir())
        return Outline(_of_heights(open_raster(name, "elevtn" if "elevtn" in layers else "uparea", Reading())), layers)
    first = json.loads(attributes["settings"])["levels"][0]
    layers = frozenset(child.name for child in (path / first).iterdir())
    try:
        upscaled = open_upscaled(path, name, {"flwdir": None})
    except InputError:  # the step may do without them, or be told where they are
        return Outline(None, layers)
    domain = Domain.of(upscaled.directions.raster, upscaled.directions.has_land)
    return Outline(domain, layers, {level.name: level for level in upscaled.levels})


def _stamp(name: str) -> object:
    if not is_present(name):
        raise InputError(f"{name} does not exist, and matches no file. Check the path.")
    with reaching(name):
        path = as_path(name)
        if store.is_store(path):
            return stamp_of(path / ".zattrs")
        return [stamp_of(file) for file in (files_under(path) if path.is_dir() else matches(path))]
