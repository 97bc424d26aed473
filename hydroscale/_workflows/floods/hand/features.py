"""Flow lines and catchment polygons: their ids, and the pixels that belong to each.

A feature's label is the index of its id among all the ids. Label 0 is that of no feature.
"""

from __future__ import annotations

import io
import math
import warnings
from dataclasses import dataclass

import numpy as np
import pyproj
import shapely
from rasterio import Affine
from rasterio.features import rasterize

from hydroscale._base.errors import InputError, InputWarning
from hydroscale._base.types import Array
from hydroscale._grid.geodesy import LENGTH_PER_M
from hydroscale._grid.grid import Grid
from hydroscale._grid.windows import Window
from hydroscale._io.files import write_whole
from hydroscale._io.tables.ids import as_ids, as_texts
from hydroscale._io.tables.vectors import LINE, POINT, POLYGON, Features, Vectors, are_placed, open_vectors
from hydroscale._workflows.floods.hand.plan import HandPlan
from hydroscale._workflows.floods.hand.reaches import best_of_each
from hydroscale._workflows.floods.hand.request import Settings, Sources

ID_COLUMNS = ["comid", "featureid", "feature_id", "nhdplusid", "hyriv_id", "linkno", "id"]
LINE_LAYERS, POLYGON_LAYERS = ["NHDFlowline_Network", "NHDFlowline"], ["CatchmentSP", "Catchment", "NHDPlusCatchment"]
LENGTH_KM, SLOPE = "lengthkm", "slope"
NUMBERED = np.dtype([("number", "i8"), ("label", "i8")])


def open_features(sources: Sources, settings: Settings, grid: Grid) -> dict[str, Vectors]:
    """One layer of each vector input. Lines that give the heads are the flow lines too, unless others are given."""
    wanted = {
        "heads": ([POINT, LINE], LINE_LAYERS),
        "flowlines": ([LINE], LINE_LAYERS),
        "catchments": ([POLYGON], POLYGON_LAYERS),
    }
    vectors = {
        name: open_vectors(source, name, grid).choose_layer(f"--{name}", *wanted[name])
        for name in wanted
        if (source := getattr(sources, name)) is not None
    }
    if "heads" in vectors and "flowlines" not in vectors and vectors["heads"].layers[0].dimensions == {LINE}:
        vectors["flowlines"] = vectors["heads"]
    if settings.line_slope and "flowlines" in vectors and SLOPE not in vectors["flowlines"].layers[0].columns:
        raise InputError(f"{vectors['flowlines'].name} has no column SLOPE. Add it, or leave out --line-slope.")
    return vectors


@dataclass(frozen=True)
class Labeller:
    """Polygons decide if they are given, and else the nearest line."""

    sources: dict[str, Vectors]
    id_columns: dict[str, str | None]

    @classmethod
    def of(cls, sources: dict[str, Vectors], asked: str | None) -> Labeller:
        columns = {name: vectors.layers[0].columns for name, vectors in sources.items()}
        if asked and not any(asked.lower() in present for present in columns.values()):
            names = " and ".join(f"{sources[name].name} ({', '.join(columns[name].values())})" for name in sources)
            raise InputError(f"--id-column {asked} is not among the columns of {names}. Choose one of them.")
        wanted = [asked.lower(), *ID_COLUMNS] if asked else ID_COLUMNS
        found = {name: next((column for column in wanted if column in columns[name]), None) for name in sources}
        for name in (name for name in sources if found[name] is None):
            problem = f"{sources[name].name} has none of the id columns {', '.join(wanted)}"
            if len(sources) > 1:
                raise InputError(f"{problem}, which would pair lines with polygons. Name one with --id-column.")
            warnings.warn(f"{problem}. Its feature numbers are the ids, unless you give --id-column.", InputWarning, 2)
        return cls(sources, found)

    def label(self, plan: HandPlan, places: Array, steps: Array) -> tuple[Array, Array]:
        """The label of each stream pixel, and its step weighted by how near the feature is."""
        rows, columns = np.divmod(places, plan.grid.width)
        if "catchments" in self.sources:
            return plan.polygons.read_points(rows, columns).astype(np.int64), steps.copy()
        labels, fits, blocks = np.zeros_like(steps), np.zeros_like(steps), plan.blocks.part_of(rows, columns)
        for block in np.unique(blocks).tolist():
            own = np.flatnonzero(blocks == block)
            near, found, nearness = self._nearest_lines(plan, plan.blocks.window(block), rows[own], columns[own])
            labels[own[near]], fits[own[near]] = found, steps[own[near]] * nearness
        return labels, fits

    def _nearest_lines(self, plan: HandPlan, block: Window, rows: Array, columns: Array) -> tuple[Array, Array, Array]:
        """Distances are taken on a plane that has the scale of the block's middle row."""
        grid, limit = plan.grid, plan.settings.max_offset
        across, _, along = plan.step_lengths[(block.top + block.bottom) // 2, :3] / LENGTH_PER_M
        scale = np.array([across / float(grid.x_step), along / float(grid.y_step)])
        lines, labels = self.near(plan, "flowlines", block.grown(math.ceil(limit / min(across, along))))
        tree = shapely.STRtree(shapely.transform(lines, lambda points: points * scale))
        centres = shapely.points(grid.x(columns) * scale[0], grid.y(rows) * scale[1])
        (near, found), distances = tree.query_nearest(centres, max_distance=limit, return_distance=True)
        best = best_of_each(near, -labels[found], found)
        return near[best], labels[found[best]], 1 / (1 + distances[best] / along) ** 2

    def near(self, plan: HandPlan, name: str, window: Window) -> tuple[Array, Array]:
        """The shapes that may touch a window, and their labels."""
        numbered, found = plan.scratch.load(name, 0, NUMBERED), [(np.empty(0, object), np.empty(0, np.int64))]
        for features in self.sources[name].read(plan.grid.cropped(window), [], is_near_only=True):
            is_placed = are_placed(features.geometries)
            found.append((features.geometries[is_placed], features.numbers[is_placed]))
        shapes, numbers = (np.concatenate(parts) for parts in zip(*found, strict=True))
        return shapes, numbered["label"][np.searchsorted(numbered["number"], numbers)]


def number_features(task: tuple[HandPlan, Labeller], _: int) -> None:
    """Save the label of each feature, and by label the id, length and slope."""
    plan, labeller = task
    features, texts = {}, {}
    for name, vectors in labeller.sources.items():
        column = labeller.id_columns[name]
        (features[name],) = vectors.read(plan.grid, [*filter(None, [column]), LENGTH_KM, SLOPE], is_near_only=False)
        texts[name] = as_texts(features[name].values[column] if column else features[name].numbers)
        if (is_blank := texts[name] == "").any():
            raise InputError(
                f"Feature {features[name].numbers[is_blank][0]} of {vectors.name} has no {column}. "
                "Give it one, or choose another --id-column."
            )
    known = np.unique(np.concatenate([[""], *texts.values()]))
    labels = {name: np.searchsorted(known, texts[name]) for name in texts}
    for name in texts:
        numbered = np.rec.fromarrays([features[name].numbers, labels[name]], NUMBERED)
        plan.scratch.save(name, 0, np.sort(numbered, order="number"))
    lengths, slopes = np.zeros(known.size), np.full(known.size, np.nan)
    if "flowlines" in features:
        lines, name = features["flowlines"], labeller.sources["flowlines"].name
        if plan.settings.line_length:
            np.add.at(lengths, labels["flowlines"], _lengths(plan.grid, lines, name))
        if plan.settings.line_slope:
            slopes[labels["flowlines"]] = _numbers(lines, SLOPE, name)
    saved = io.BytesIO()
    np.savez(saved, ids=as_ids(known), lengths=lengths, slopes=slopes)
    write_whole(plan.scratch.folder / "features.npz", saved.getbuffer())


def draw_polygons(task: tuple[HandPlan, Labeller], block: int) -> None:
    plan, labeller = task
    window = plan.blocks.window(block)
    shapes, labels = labeller.near(plan, "catchments", window)
    if shapes.size:
        drawn, transform = np.zeros(window.shape, np.int32), Affine.from_gdal(*plan.grid.cropped(window).transform)
        rasterize(zip(shapes, labels.tolist(), strict=True), out=drawn, transform=transform)
        plan.polygons.save(block, drawn)


def _lengths(grid: Grid, lines: Features, name: str) -> Array:
    if LENGTH_KM in lines.values:
        return 1000 * _numbers(lines, LENGTH_KM, name)
    if not grid.is_geographic:
        return shapely.length(lines.geometries) * grid.metres_per_unit
    ellipsoid = pyproj.Geod(ellps="WGS84")
    return np.array([ellipsoid.geometry_length(line) if line else 0 for line in lines.geometries])


def _numbers(lines: Features, column: str, name: str) -> Array:
    try:
        return lines.values[column].astype(float)
    except ValueError as error:
        raise InputError(f"The column {column} of {name} must hold numbers ({error}). Mend or remove it.") from None
