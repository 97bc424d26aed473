"""Check each step against its inputs and estimate it, so that the last does not fail hours after the first began."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hydroscale._app.report.fine_rivers import MAPPING_FINE_RIVERS
from hydroscale._app.report.fine_stores import MAPPING_FINE_STORE
from hydroscale._base import Box, InputError, Reading
from hydroscale._engine.runtime import START_SECONDS, Capacity, Cost, Domain, Workflow, files_among, identify
from hydroscale._grid import Axes, Level
from hydroscale._hydrology.exit_graph import MethodOptions, domain_of
from hydroscale._hydrology.rivers import Cut, Opened, choose_level
from hydroscale._io import store
from hydroscale._io.rasters import is_present, open_raster
from hydroscale._workflows.coarse.evaluate.stores import open_upscaled
from hydroscale._workflows.coarse.evaluate.workflow import SCORING, scoring_workflow
from hydroscale._workflows.coarse.upscale import workflow as upscaling
from hydroscale._workflows.coarse.upscale.workflow import PointOptions, UpscaleOptions
from hydroscale._workflows.fine.derive import workflow as deriving
from hydroscale._workflows.fine.derive.finish import LAYERS
from hydroscale._workflows.fine.derive.workflow import SURFACE, DeriveOptions
from hydroscale._workflows.models.export import workflow as exporting
from hydroscale._workflows.models.export.options import MODELS, ExportOptions
from .config import ConfigStep, resolve

FILES = "flwdir", "elevtn", "rivwth", "uparea", "runoff", "lakes", "mean_runoff", "store", "stores"


class Outline(NamedTuple):
    """A store, whether it exists or is still to be made."""

    domain: Domain | None  # None if its fine inputs are gone
    layers: frozenset[str]
    levels: Mapping[str, Level] = {}


class Finding(NamedTuple):
    cost: Cost
    identity: object  # changes when an input does, unless an earlier step makes that


@dataclass
class Survey:
    tile: int | str | None
    capacity: Capacity
    outlines: dict[Path, Outline] = field(default_factory=dict)
    planned: set[Path] = field(default_factory=set)

    def of(self, step: ConfigStep) -> Finding:
        """Check and estimate a step. They must come in their order."""
        surveys = {"derive": self._derive, "upscale": self._upscale, "export": self._export}
        return surveys.get(step.command, self._score)(step)

    def _derive(self, step: ConfigStep) -> Finding:
        own = step.table
        surface, vectors = ({name: getattr(own, name) for name in names} for names in (SURFACE, ("waterways", "edits")))
        water = own.zero_is_land, own.water_classes, own.max_gap
        asked = DeriveOptions(surface, vectors, own.inland_volume, own.min_area, own.max_void, *water)
        dem, rasters, opened = deriving.open_inputs(
            own.dem, asked, Reading(None, own.crs, own.nodata, own.var, own.bbox)
        )
        domain, inputs = Domain.of([dem]), [dem, *rasters.values(), *opened.values()]
        self._plan(own.out, Outline(replace(domain, strip_width=0), frozenset(layer.name for layer in LAYERS)))
        workflow = Workflow(deriving.list_steps(asked.given, has_channels=False), domain)
        return Finding(self._cost([workflow]), [source.identity() for source in inputs])

    def _upscale(self, step: ConfigStep) -> Finding:
        own = step.table
        method = MethodOptions(own.method, own.effective_radius, own.min_length, own.min_area, own.effort)
        sources = {name: getattr(own, name) for name in ("elevtn", "rivwth", "uparea")}
        choices = own.companions, own.unit_catchments, own.slope_length
        limits = own.max_distance, own.max_error, own.river_area, own.points_crs
        points = PointOptions.of(own.gauges, own.dams, own.lakes, *limits)
        asked = UpscaleOptions(own.factor, own.res, own.like, method, sources, *choices, points)
        reading = Reading(own.codes, own.crs, own.nodata, own.var, own.bbox)
        if resolve(own.flwdir) in self.planned:
            domain, identity = _in_box(self._outline(own.flwdir).domain, own.bbox), self._stamps(own)
            levels, has_elevation = asked.levels_on(domain.grid, reading), bool(own.companions or own.elevtn)
            domain = replace(domain, densities=[1 / level.pixels_per_cell for level in levels])
        else:
            directions, levels, rasters = asked.open(own.flwdir, reading)
            domain, has_elevation = domain_of(directions, rasters.values(), levels), "elevtn" in rasters
            identity = [raster.identity() for raster in (directions.raster, *rasters.values())]
        identity += [table.identity() for table in points.read(domain.grid).values()]
        names = {
            "subare",
            "dsrow" if method.declared.has_free_links else "flwdir",
            *["elevtn", "rivslp"] * has_elevation,
        }
        self._plan(own.out, Outline(domain, frozenset(names), {level.name: level for level in levels}))
        return Finding(self._cost([Workflow(upscaling.list_steps(asked, has_elevation), domain)]), identity)

    def _score(self, step: ConfigStep) -> Finding:
        """Survey `evaluate` or `report`."""
        workflows = []
        for name in step.table.stores:
            domain, names, levels = self._outline(name)
            if step.command == "evaluate" and "subare" not in names:
                raise InputError(f"{name} is a fine grid. Give stores that `upscale` writes.")
            scoring = [*SCORING, *(MAPPING_FINE_RIVERS if step.command == "report" else ())]
            workflows += [Workflow(scoring if levels else MAPPING_FINE_STORE, domain)] if domain else []
        return Finding(self._cost(workflows), self._stamps(step.table))

    def _export(self, step: ConfigStep) -> Finding:
        own = step.table
        given = {option.name: getattr(own, option.name) for option in fields(ExportOptions) if option.name != "cut"}
        asked, (domain, names, levels) = (
            ExportOptions(cut=Cut(own.basin, own.outlet, own.bbox), **given),
            self._outline(own.store),
        )
        if domain is None:
            return Finding(Cost(), self._stamps(own))
        level, stored, fine = levels.get(choose_level(own.store, list(levels), own.level) or ""), domain, None
        if level:
            fine = replace(domain, densities=[1 / level.pixels_per_cell])
            land = domain.sample_land() * domain.pixels / (domain.grid.height * domain.grid.width)
            stored = Domain(level.grid, [level.grid.whole], densities=[land], is_tiled=False)
        if asked.to in MODELS:
            asked.check_model(Opened(own.store, xr.Dataset(dict.fromkeys(names, 0)), {}), Axes.of_grid(stored.grid))
        fine = fine if "flwdir" in asked.format.options else None
        cost = self._cost(exporting.list_workflows(asked.to, stored, fine, "elevtn" in names))
        # What a cut leaves is not known until the basins are.
        return Finding(Cost(*cost[:2]) if asked.cut.is_asked else cost, self._stamps(own))

    def _cost(self, workflows: Iterable[Workflow]) -> Cost:
        costs = [cost for workflow in workflows for _, cost in workflow.estimate(self.tile, self.capacity)]
        return Cost.of_all([Cost(seconds=START_SECONDS), *costs] if costs else [])

    def _plan(self, out: str, outline: Outline) -> None:
        self.planned.add(resolve(out))
        self.outlines[resolve(out)] = outline

    def _outline(self, name: str) -> Outline:
        if (path := resolve(name)) not in self.outlines:
            self.outlines[path] = _of_store(path, name)
        return self.outlines[path]

    def _stamps(self, table: Any) -> list[object]:
        named = files_among(*(name for key in FILES for name in np.ravel(getattr(table, key, [])).tolist()))
        existing = [str(name) for name in named if resolve(str(name)) not in self.planned]
        if missing := next((name for name in existing if not is_present(name)), None):
            raise InputError(f"{missing} does not exist, and matches no file. Check the path.")
        return list(map(identify, existing))


def _in_box(domain: Domain | None, bbox: Box | None) -> Domain:
    assert domain
    if not bbox:
        return domain
    box = domain.grid.window_of_box(bbox)
    if not (parts := [part for window in domain.windows for part, _ in box.overlaps(window, domain.grid.full_circle)]):
        raise InputError(f"`bbox` lies outside the DEM, which has {domain.grid}. Give W S E N in that CRS.")
    return replace(domain, grid=domain.grid.cropped(box), windows=[part.shifted(-box.top, -box.left) for part in parts])


def _of_store(path: Path, name: str) -> Outline:
    attributes = store.read_attributes(path, name)
    if attributes["command"] != "upscale":
        names = frozenset(child.name for child in path.iterdir())
        return Outline(Domain.of([open_raster(name, "elevtn" if "elevtn" in names else "uparea", Reading())]), names)
    first = json.loads(attributes["settings"])["levels"][0]
    names = frozenset(child.name for child in (path / first).iterdir())
    try:
        upscaled = open_upscaled(path, name, {"flwdir": None})
    except InputError:  # the step may do without them, or be told where they are
        return Outline(None, names)
    return Outline(scoring_workflow(upscaled).domain, names, {level.name: level for level in upscaled.levels})
