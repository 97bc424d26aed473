"""Follow the network up or down from points, reading only the chunks on the way."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from hydroscale._base import Array
from hydroscale._engine.seams import rim_mask
from hydroscale._engine.seams.chunks import Borders, Chunk, ChunkedNetwork, Skeleton, join_skeletons, loop_error
from hydroscale._grid import Window, as_indices
from hydroscale._kernels.network import d8, forest
from .network import Network

ROUNDING = 1e-9  # of a sum of areas


def watersheds(network: Network, points: Array) -> tuple[da.Array, list[int]]:
    """Give each cell the number, from 1, of the first point on its path. Also lists the chunks that hold any."""
    chunked = network.chunked
    skeletons: dict[int, Any] = {}
    maps = [network.map(name) for name in ("subare", "uparea") if network.has_free_links and name in network.data]
    survey = dask.delayed(partial(_survey, points, network.has_free_links))
    wanted = set(chunked.parts.part_of(*as_indices(points)).tolist())
    while wanted:
        tasks = [survey(chunked.bare_borders(part), *_blocks(part, chunked.links, *maps)) for part in sorted(wanted)]
        skeletons.update(zip(sorted(wanted), chunked.compute(*tasks), strict=True))
        by_place, receivers, order, (labels, *areas) = join_skeletons(list(skeletons.values()), network.axes)
        is_whole = not network.has_free_links or _has_all_area(receivers, order, labels > 0, areas)
        forest.inherit(receivers, order, labels)
        places = np.concatenate([skeleton.places for skeleton in skeletons.values()])[by_place][labels > 0]
        wanted = _parts_beside(chunked, places) - skeletons.keys()
        if not wanted and not is_whole:
            around = (chunked.parts.window(part).grown(1) for part in skeletons)
            wanted = {part for window in around for part in chunked.parts.touching(window, network.axes.period)}
            wanted -= skeletons.keys()
    owners = chunked.parts.part_of(*as_indices(places))
    seeds = {part: (places[owners == part], labels[labels > 0][owners == part]) for part in np.unique(owners).tolist()}
    return _label_chunks(chunked, seeds), list(seeds)


def path(network: Network, start: int) -> Array:
    """List the places from one to the end of its path."""
    chunked, places = network.chunked, [start]
    loaded: dict[int, Any] = {}
    while True:
        part = int(chunked.parts.part_of(*as_indices(np.array(places[-1]))))
        if part not in loaded:
            loaded = dict(list(loaded.items())[-3:])  # a river may cross a seam back and forth
            loaded[part] = Chunk(chunked.compute(*_blocks(part, chunked.links))[0], chunked.bare_borders(part))
        chunk = loaded[part]
        cell = chunk.nodes_at(places.pop())
        if not chunk.is_land[cell]:
            return np.array(places)
        cells = chunk.order[forest.mark_paths(chunk.receivers, np.array([cell]))[chunk.order]]
        if chunk.places[cells[-1]] in places:
            raise loop_error(network.axes, *as_indices(chunk.places[cells[-1]]))
        places += chunk.places[cells].tolist()
        if not chunk.leaves[cells[-1]]:
            return np.array(places)
        places.append(int(chunk.targets[cells[-1]]))


def hull(chunked: ChunkedNetwork, is_chosen: da.Array, parts: Iterable[int]) -> Window | None:
    """Find the window around the chosen cells, which all lie in those chunks."""
    blocks = is_chosen.to_delayed(optimize_graph=False).ravel()
    found = chunked.compute(*(dask.delayed(_hull)(blocks[part], chunked.parts.window(part)) for part in parts))
    corners = np.array([window for window in found if window is not None])
    return Window.around(corners[:, :2] - [0, 1], corners[:, 2:] - [0, 1]) if corners.size else None


def _hull(is_chosen: Array, window: Window) -> Window | None:
    return Window.around(*np.nonzero(is_chosen)).shifted(window[0], window[2]) if is_chosen.any() else None


def _blocks(part: int, *arrays: da.Array) -> list[da.Array]:
    return [array.blocks[divmod(part, array.numblocks[1])] for array in arrays]


def _survey(points: Array, has_free_links: bool, borders: Borders, links: Array, *maps: Array) -> Skeleton:
    chunk, labels = Chunk(links, borders), np.full(links.size, -1)
    numbers = np.flatnonzero(borders.window.holds(*as_indices(points)))[::-1]  # of points in one cell the first counts
    labels[chunk.nodes_at(points[numbers])] = numbers + 1
    is_kept = chunk.is_land & (has_free_links | rim_mask(borders.window.shape).ravel() | (labels > 0))
    return chunk.skeleton(is_kept, [labels, *(values.ravel() for values in maps)])


def _has_all_area(receivers: Array, order: Array, is_point: Array, areas: list[Array]) -> bool:
    """Tell from the upstream areas of the points that no free link comes from beyond the chunks that were read."""
    if len(areas) < 2:
        return False
    found = forest.accumulate(receivers, order, areas[0].astype(np.float64)) / 1e6
    return bool((found >= areas[1] * (1 - ROUNDING))[is_point].all())


def _parts_beside(chunked: ChunkedNetwork, places: Array) -> set[int]:
    rows, columns = as_indices(places)
    rows, columns = (rows[:, None] + d8.ROW_STEP[:8]).ravel(), (columns[:, None] + d8.COLUMN_STEP[:8]).ravel()
    columns = columns % chunked.axes.period if chunked.axes.period else columns
    return set(np.unique(chunked.parts.part_of(rows, columns)[chunked.axes.whole.holds(rows, columns)]).tolist())


def _label_chunks(chunked: ChunkedNetwork, seeds: dict[int, tuple[Array, Array]]) -> da.Array:
    """Label the chunks that have seeds. The others are zeros that depend on nothing."""
    links: Any = chunked.links
    graph: dict[Any, Any] = {}
    name = f"watershed-{tokenize(links.name, seeds)}"
    for part in range(len(chunked.parts)):
        index = divmod(part, links.numblocks[1])
        if part in seeds:
            graph[name, *index] = (partial(_label, chunked.bare_borders(part), *seeds[part]), (links.name, *index))
        else:
            graph[name, *index] = (partial(np.zeros, chunked.parts.window(part).shape, np.int32),)
    return da.Array(HighLevelGraph.from_collections(name, graph, [links]), name, links.chunks, np.int32)


def _label(borders: Borders, places: Array, labels: Array, links: Array) -> Array:
    chunk = Chunk(links, borders)
    return chunk.spread_labels(chunk.nodes_at(places), labels).reshape(links.shape)
