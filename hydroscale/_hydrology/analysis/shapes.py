"""Streams, basins and outlets as GeoDataFrames."""

from collections import defaultdict
from collections.abc import Mapping
from operator import attrgetter
from threading import Lock

import dask.array as da
import geopandas
import numpy as np
import rasterio.features
import shapely

from hydroscale._base import Array
from hydroscale._engine.seams.chunks import Chunk, Skeleton, join_skeletons
from hydroscale._grid import AREA_PER_KM2, LENGTH_PER_M, Axes, as_indices
from hydroscale._kernels.network import forest
from .network import Network

OUTLINING = Lock()  # rasterio silences a needless warning in a way that two threads undo


def streams(network: Network, areas: da.Array, least: float, **labels: da.Array) -> geopandas.GeoDataFrame:
    """A line from each source and confluence to the next confluence, the mouth or a change of a label."""
    maps = {"uparea": areas, "length": network.lengths, **labels}
    receivers, order, cells = _gather(network, areas >= least, maps)
    own = np.arange(receivers.size)
    is_end = receivers == own
    starts = np.bincount(receivers[~is_end], minlength=own.size) != 1
    for name in labels:
        starts[receivers[cells[name] != cells[name][receivers]]] = True
    # A cell stands for its step to the next, so an end belongs to no line.
    lasts = forest.find_ends(np.where((starts | is_end)[receivers], own, receivers), order)
    finals = np.unique(lasts[~is_end])
    finals = finals[np.argsort(-cells["uparea"][finals], kind="stable")]
    ids = np.zeros(own.size, np.int64)
    ids[finals] = np.arange(1, finals.size + 1)
    ids, steps = ids[lasts], order[~is_end[order]]
    lines = np.concatenate([ids[steps], ids[finals]]) - 1
    vertices = np.concatenate([steps, receivers[finals]])[np.argsort(lines, kind="stable")]
    columns = {
        "stream": ids[finals],
        "downstream": ids[receivers[finals]],
        **{name: cells[name][finals] for name in labels},
        "strord": forest.strahler_order(receivers, order)[finals].astype(np.int32),
        "uparea": cells["uparea"][finals],
        "length": np.bincount(ids[steps], cells["length"][steps], finals.size + 1)[1:] / LENGTH_PER_M,
    }
    shapes = as_lines(cells["x"][vertices], cells["y"][vertices], np.sort(lines), network.axes.period > 0)
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=network.axes.crs)


def outlets(network: Network, areas: da.Array, basins: da.Array) -> geopandas.GeoDataFrame:
    """A point at each end of the network."""
    cells = _gather(network, network.chunked.local(attrgetter("is_end"), bool), {"basin": basins, "uparea": areas})[2]
    points = shapely.points(cells.pop("x"), cells.pop("y"))
    frame = geopandas.GeoDataFrame(cells, geometry=points, crs=network.axes.crs)
    return frame.sort_values("basin", kind="stable", ignore_index=True)


def polygons(network: Network, labels: da.Array, name: str) -> geopandas.GeoDataFrame:
    """The outline of the cells with each id above 0."""
    pieces, areas = defaultdict(list), defaultdict[int, int](int)
    for outlines, sums in network.chunked.each(_outline, labels, network.areas):
        for label, outline in outlines:
            pieces[label].append(outline)
        for label, area in sums.items():
            areas[label] += area
    ids, axes = sorted(pieces), network.axes
    # In whole rows and columns the pieces meet exactly, and the result does not show where the chunks were.
    joined = [parts[0] if len(parts) == 1 else shapely.union_all(parts) for parts in map(pieces.__getitem__, ids)]
    simple = shapely.normalize(shapely.simplify(shapely.normalize(np.array(joined, object)), 0))
    shapes = shapely.transform(simple, lambda corners: _on_edges(axes, corners.astype(np.int64)))
    columns = {name: np.array(ids, np.int64), "area": np.array([areas[label] for label in ids]) / AREA_PER_KM2}
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=axes.crs)


def as_lines(x: Array, y: Array, lines: Array, wraps: bool) -> Array:
    """Join vertices into the lines that `lines` sorts them into. One that crosses the date line goes on beyond it."""
    if not lines.size:
        return np.empty(0, object)
    if wraps:
        turns = np.cumsum(np.rint(np.diff(x, prepend=x[0]) / 360))
        x = x - 360 * (turns - turns[np.searchsorted(lines, lines)])
    return shapely.linestrings(x, y, indices=lines)


def _gather(
    network: Network, is_chosen: da.Array, maps: Mapping[str, da.Array]
) -> tuple[Array, Array, dict[str, Array]]:
    """The forest of some cells, with their values and the x and y of their outlets."""
    maps = {**maps, **{axis: network.map(name) for axis, name in zip("xy", network.outlet_names, strict=False)}}
    skeletons = network.chunked.each(_choose, is_chosen, *maps.values())
    _, receivers, order, (places, *values) = join_skeletons(skeletons, network.axes)
    rows, columns = as_indices(places)
    cells = dict(zip(maps, values, strict=True))
    return receivers, order, cells | ({} if "x" in maps else {"x": network.axes.x[columns], "y": network.axes.y[rows]})


def _choose(chunk: Chunk, is_chosen: Array, *maps: Array) -> Skeleton:
    kept = np.flatnonzero(is_chosen & chunk.is_land)
    return Skeleton(chunk.places[kept], chunk.targets[kept], [values[kept] for values in (chunk.places, *maps)])


def _outline(chunk: Chunk, labels: Array, areas: Array) -> tuple[list[tuple[int, shapely.Polygon]], dict[int, int]]:
    window, is_labelled = chunk.borders.window, chunk.is_land & (labels > 0)
    ids, indices = np.unique(labels[is_labelled], return_inverse=True)
    image, sums = np.zeros(labels.size, np.int32), np.zeros(ids.size, np.int64)
    image[is_labelled] = indices + 1
    np.add.at(sums, indices, areas[is_labelled])
    corner, image = rasterio.Affine.translation(window.left + 1, window.top + 1), image.reshape(window.shape)
    with OUTLINING:
        found = list(rasterio.features.shapes(image, image > 0, transform=corner))
    outlines = [(int(ids[int(index) - 1]), shapely.geometry.shape(outline)) for outline, index in found]
    return outlines, dict(zip(ids.astype(np.int64).tolist(), sums.tolist(), strict=True))


def _on_edges(axes: Axes, corners: Array) -> Array:
    """Give the x and y of corners of cells. They count from 1, since GDAL takes the identity for no transform."""
    return np.column_stack([axes.x_edges[corners[:, 0] - 1], axes.y_edges[corners[:, 1] - 1]])
