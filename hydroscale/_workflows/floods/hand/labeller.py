"""Tell which flow line or catchment polygon a pixel belongs to."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from hydroscale._base import Array, InputError, warn
from hydroscale._engine.runtime import best_of_each
from hydroscale._grid import LENGTH_PER_M, TiledGrid, Window
from hydroscale._io.tables.vectors import Vectors, are_placed
from .products import FEATURE_LABELS, POLYGONS

ID_COLUMNS = ["comid", "featureid", "feature_id", "nhdplusid", "hyriv_id", "linkno", "id"]


@dataclass(frozen=True)
class Labeller:
    """The features whose ids the reaches take. Polygons decide if they are given, and else the nearest line."""

    sources: dict[str, Vectors]
    id_columns: dict[str, str | None]
    max_offset: float

    @classmethod
    def of(cls, sources: dict[str, Vectors], asked: str | None, max_offset: float) -> Labeller:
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
            warn(f"{problem}. Its feature numbers are the ids, unless you give --id-column.")
        return cls(sources, found, max_offset)

    def label(self, tiled: TiledGrid, places: Array, steps: Array) -> tuple[Array, Array]:
        """Give the label of each stream pixel, and its step weighted by how near the feature is."""
        rows, columns = np.divmod(places, tiled.grid.width)
        if "catchments" in self.sources:
            return POLYGONS.read_points(tiled, rows, columns).astype(np.int64), steps.copy()
        labels, fits, blocks = np.zeros_like(steps), np.zeros_like(steps), tiled.blocks.part_of(rows, columns)
        for block in np.unique(blocks).tolist():
            own = np.flatnonzero(blocks == block)
            near, found, nearness = self._nearest_lines(tiled, tiled.blocks.window(block), rows[own], columns[own])
            labels[own[near]], fits[own[near]] = found, steps[own[near]] * nearness
        return labels, fits

    def _nearest_lines(
        self, tiled: TiledGrid, block: Window, rows: Array, columns: Array
    ) -> tuple[Array, Array, Array]:
        """Find the nearest line to pixels of a block, on a plane that has the scale of its middle row."""
        grid, limit = tiled.grid, self.max_offset
        across, _, along = tiled.step_lengths[(block.top + block.bottom) // 2, :3] / LENGTH_PER_M
        scale = np.array([across / float(grid.x_step), along / float(grid.y_step)])
        lines, labels = self.near(tiled, "flowlines", block.grown(math.ceil(limit / min(across, along))))
        tree = shapely.STRtree(shapely.transform(lines, lambda points: points * scale))
        centres = shapely.points(grid.x(columns) * scale[0], grid.y(rows) * scale[1])
        (near, found), distances = tree.query_nearest(centres, max_distance=limit, return_distance=True)
        best = best_of_each(near, -labels[found], found)
        return near[best], labels[found[best]], 1 / (1 + distances[best] / along) ** 2

    def near(self, tiled: TiledGrid, name: str, window: Window) -> tuple[Array, Array]:
        """Read the shapes that may touch a window, and their labels."""
        numbered, found = FEATURE_LABELS[name].read(), [(np.empty(0, object), np.empty(0, np.int64))]
        for features in self.sources[name].read(tiled.grid.cropped(window), [], is_near_only=True):
            is_placed = are_placed(features.geometries)
            found.append((features.geometries[is_placed], features.numbers[is_placed]))
        shapes, numbers = (np.concatenate(parts) for parts in zip(*found, strict=True))
        return shapes, numbered["label"][np.searchsorted(numbered["number"], numbers)]
