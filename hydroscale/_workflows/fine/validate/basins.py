"""Whether two maps agree on the shape of the largest basins (equation 2)."""

from collections import Counter
from functools import partial

import numpy as np

from hydroscale._base.errors import InputError
from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._grid.geodesy import AREA_PER_KM2, pixel_areas
from hydroscale._grid.windows import Window
from hydroscale._io.codes import TO_MERIT
from hydroscale._io.rasters.resampling import sample_centres
from hydroscale._io.store.layers import BASINS, FLWDIR
from hydroscale._kernels.network import d8
from hydroscale._workflows.fine.validate.maps import FineMap

ROW = np.dtype(
    [
        ("basin", "i8"),
        ("x", "f8"),
        ("y", "f8"),
        ("area", "f8"),
        ("reference_basin", "i8"),
        ("reference_area", "f8"),
        ("csi", "f8"),
    ]
)
Pair = tuple[FineMap, FineMap]


def compare_basins(job: Job, own: FineMap, reference: FineMap, count: int) -> Array:
    """Each basin is set against the one with which it shares the most. All areas are those of the own map's pixels."""
    maps, shared, areas = (own, reference), Counter[tuple[int, int]](), Counter[int]()
    ends: dict[int, tuple[float, float]] = {}
    results = job.run("overlay basins", _overlay_block, maps, dict.fromkeys(own.blocks_with_land(), (count,)))
    for overlaps, block_ends, _ in results.values():
        ends |= {basin: (x, y) for basin, x, y in block_ends}
        for basin, other, area in overlaps:
            areas[basin] += area
            shared[basin, other] += area * (other > 0)
    if not any(is_met for _, _, is_met in results.values()):
        raise InputError(
            f"{reference.name} has {reference.grid}, and shares no land with {own.name}, which has {own.grid}. "
            "Check the CRS of both."
        )
    partners = dict(sorted(shared, key=lambda pair: (shared[pair], -pair[1])))
    tasks = dict.fromkeys(range(len(own.blocks)), ())
    chosen, other_areas = np.array(sorted(set(partners.values()) - {0}), np.int64), Counter[int]()
    for block_areas in job.run("measure basins", _measure_block, (own, reference, chosen), tasks).values():
        other_areas.update(dict(block_areas))
    rows = []
    for basin, other in sorted(partners.items()):
        area, other_area, both = areas[basin], other_areas[other], shared[basin, other]
        index = both / (area + other_area - both)
        rows.append((basin, *ends[basin], area / AREA_PER_KM2, other, other_area / AREA_PER_KM2, index))
    return np.array(rows, ROW)


def _overlay_block(maps: Pair, block: int, count: int) -> tuple[list[list[int]], list[tuple[int, float, float]], bool]:
    """The area that each two basins share, the ends of the own ones, and whether the maps have land in common."""
    own, window = maps[0], maps[0].blocks.window(block)
    basins, others = own.read(BASINS, window).astype(np.int64), _reference_basins(*maps, window)
    is_chosen = (basins > 0) & (basins <= count)
    sums = _sum_areas(own, window, is_chosen, basins << 32 | others)
    rows, columns = np.nonzero(is_chosen & np.isin(own.read(FLWDIR, window), TO_MERIT[[d8.MOUTH, d8.SINK]]))
    x, y = own.grid.x(columns + window.left).tolist(), own.grid.y(rows + window.top).tolist()
    ends = list(zip(basins[rows, columns].tolist(), x, y, strict=True))
    return [[*divmod(key, 2**32), area] for key, area in sums], ends, bool((basins * others).any())


def _measure_block(task: tuple[FineMap, FineMap, Array], block: int) -> list[tuple[int, int]]:
    own, reference, chosen = task
    window = own.blocks.window(block)
    others = _reference_basins(own, reference, window)
    return _sum_areas(own, window, np.isin(others, chosen), others)


def _reference_basins(own: FineMap, reference: FineMap, window: Window) -> Array:
    return sample_centres(reference.grid, own.grid, window, partial(reference.read, BASINS))


def _sum_areas(own: FineMap, window: Window, is_counted: Array, keys: Array) -> list[tuple[int, int]]:
    present, indices = np.unique(keys[is_counted], return_inverse=True)
    sums = np.zeros(present.size, np.int64)
    np.add.at(sums, indices, pixel_areas(own.grid.cropped(window))[np.nonzero(is_counted)[0]])
    return list(zip(present.tolist(), sums.tolist(), strict=True))
