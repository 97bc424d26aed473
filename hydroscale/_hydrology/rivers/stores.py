"""Open one grid of a store: a level, or the root of a fine one."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from hydroscale._base import GivenStore, InputError, Source
from hydroscale._engine.runtime import parse_tile
from hydroscale._hydrology.analysis.network import Network
from hydroscale._hydrology.network import ARRAYS, reopen
from hydroscale._io import reaching
from hydroscale._io import store as stores
from hydroscale._io.rasters import Directions, Raster
from hydroscale._io.rasters.lazy import as_array
from .points import match_cells, points_of


@dataclass(frozen=True)
class Opened:
    name: str
    data: xr.Dataset
    attributes: Mapping[str, Any]
    arrays: Mapping[str, Source] = field(default_factory=dict)  # inputs of `upscale` that are still in memory
    path: Path | None = None
    reaches: xr.Dataset | None = None  # of `hand`
    level: str | None = None
    points: pd.DataFrame | None = None  # of a level with gauges, dams or lakes

    @property
    def sources(self) -> list[object]:
        """What tells this grid from any other, for resuming."""
        return [self.path, [self.level]] if self.path else [self.data, self.points]

    @property
    def is_level(self) -> bool:
        return "subare" in self.data

    def need_level(self, user: str) -> None:
        if not self.is_level:
            raise InputError(
                f"{user} needs a level of `upscale`, but {self.name} is a fine grid. "
                "Upscale it first: --factor 1 keeps every pixel."
            )

    def check_points(self) -> None:
        if self.points is not None and not self.path and not match_cells(self.points, self.network()):
            raise InputError(
                f"The points of {self.name} do not lie in their cells. Give the level whole, and cut it with --basin, "
                "--outlet or --bbox. To do without the points, give the level as a Dataset."
            )

    def network(self, tile: int | str | None = None, flwdir: Source | None = None) -> Network:
        data = self.data
        if "upgrid" in data and "flwdir" not in data:  # `accumulate` does not copy its directions
            codes = as_array(self.fine_inputs(flwdir=flwdir)[0])
            data = data.assign(flwdir=codes.variable)
        network = Network(data)
        shape = None if tile is None else parse_tile(tile, network.grid)
        return Network(data.chunk(dict(zip(network.dims, shape, strict=True)))) if shape else network

    def fine_inputs(self, **given: Source | None) -> tuple[Directions, dict[str, Raster]]:
        """Open the fine directions, and those of the other layers named that there are."""
        sources = {layer: self.arrays.get(layer) if source is None else source for layer, source in given.items()}
        if not self.is_level:
            own = {layer: self.path or self.data[layer] for layer in given if layer in self.data}
            return reopen({} if "flwdir" in own else self.attributes, self.name, {**sources, **own})
        return reopen(self.attributes, self.name, sources)


def open_level(store: GivenStore, level: str | None) -> Opened:
    if isinstance(store, xr.Dataset):
        return Opened("the dataset", store, store.attrs)
    if isinstance(store, xr.DataTree):
        name, path, tree, level = "the store", None, store.root, level or (None if store.is_root else store.name)
    elif isinstance(store, str | os.PathLike):
        name, path = str(store), stores.find_store(store)
        with reaching(store):
            if level is None and path.is_dir() and not stores.is_store(path) and stores.is_store(path.parent):
                path, level = path.parent, path.name
        stores.read_attributes(path, name)
        tree = stores.open_store(path, is_lazy=True)
    else:
        raise InputError(f"The store is a {type(store).__name__}. Give a path, or what `upscale` returned.")
    level = choose_level(name, [child for child, node in tree.children.items() if "subare" in node], level)
    if level is None:
        reaches = tree[stores.REACHES].to_dataset(inherit=False) if stores.REACHES in tree.children else None  # type: ignore[call-arg]
        return Opened(name, tree.to_dataset(), tree.attrs, path=path, reaches=reaches)  # type: ignore[arg-type]
    node, arrays = tree.children[level], tree.encoding.get(ARRAYS, {})
    return Opened(name, node.to_dataset(), tree.attrs, arrays, path, level=level, points=points_of(node))  # type: ignore[arg-type]


def choose_level(name: str, levels: list[str], asked: str | None) -> str | None:
    """Choose the level to use, or None for a fine store."""
    if not levels:
        if asked is not None:
            raise InputError(f"{name} is a fine grid with no levels. Leave out --level.")
        return None
    if asked not in levels and (asked is not None or len(levels) > 1):
        problem = "has several levels" if asked is None else f"has no level {asked}"
        raise InputError(f"{name} {problem}. Choose one with --level: {', '.join(levels)}.")
    return asked or levels[0]
