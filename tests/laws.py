"""What must hold for every upscaled level, recomputed from its outlets and directions alone."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.inputs import MOUTH, SINK
from tests.reference import Network, least_change


def assert_sound(fine, level):
    """Check a level's network and layers against its outlets, and return the number of erroneous cells."""
    coarse, outlets, (rows, columns) = Network.of_level(level, fine.wraps), fine.outlets(level), fine.cells(level)
    assert len(coarse.order) == len(coarse.down), "a loop"
    if "flwdir" in level:
        assert {level.flwdir.values[end] for end in coarse.up[None]} <= {MOUTH, SINK}, "a pit is not explicit"
    assert outlets.keys() == coarse.down.keys()
    owners = {pixel: cell for cell, pixel in outlets.items()}
    assert len(owners) == len(outlets), "a shared outlet"
    for cell, pixel in outlets.items():
        distance = max(abs(rows[pixel[0]] - cell[0]), abs(columns[pixel[1]] - cell[1]))
        assert distance <= (2 if fine.down[pixel] is None else 0)

    catchments, subare = fine.first_met(owners), coarse.as_map(dict.fromkeys(outlets, 0))
    for pixel in fine.down:
        if catchments[pixel] is not None:
            subare[catchments[pixel]] += fine.area[pixel]
    uparea = coarse.as_map(coarse.accumulate(subare)) / 1e6
    at_outlet = coarse.as_map({cell: fine.uparea[pixel] / 1e6 for cell, pixel in outlets.items()})
    assert_allclose(level.subare, subare, rtol=1e-7)
    assert_allclose(level.uparea, uparea, rtol=1e-7)
    assert_allclose(level.upaerr, uparea - at_outlet, atol=1e-7 * np.nanmax(uparea))
    errors = {
        cell: coarse.down[cell] is not None
        if fine.down[pixel] is None
        else coarse.down[cell] is None or catchments[fine.down[pixel]] != coarse.down[cell]
        for cell, pixel in outlets.items()
    }
    assert_array_equal(level.flwerr, coarse.as_map(errors, 0))
    assert_array_equal(level.strord, coarse.as_map(coarse.strahler(), 0))
    for name, walk in (("rivlen", fine.upstream), ("rivlen_ds", fine.downstream)):
        lengths = {cell: _stop(walk(pixel), pixel, lambda at, _: at in owners)[1] for cell, pixel in outlets.items()}
        assert_allclose(level[name], coarse.as_map(lengths), rtol=1e-6)
    _assert_basins(coarse, level)
    return sum(errors.values())


def assert_sampled(fine, level, elevation, width):
    """Check the layers that come from elevation and width."""
    coarse, outlets = Network.of_level(level, fine.wraps), fine.outlets(level)
    assert_array_equal(level.rivwth, coarse.as_map({cell: width[pixel] for cell, pixel in outlets.items()}))
    slopes = {}
    for cell, pixel in outlets.items():
        (head, above), (foot, below) = (
            _stop(walk(pixel), pixel, lambda _, length: length >= 1000) for walk in (fine.upstream, fine.downstream)
        )
        slopes[cell] = max(float(elevation[head]) - float(elevation[foot]), 0) / (above + below or 1)
    assert_allclose(level.rivslp, coarse.as_map(slopes), rtol=1e-5)

    adjusted, index = level.elevtn.values, {cell: number for number, cell in enumerate(outlets)}
    assert all(adjusted[cell] >= adjusted[coarse.down[cell] or cell] for cell in outlets)
    change = sum(abs(float(adjusted[cell]) - float(elevation[pixel])) for cell, pixel in outlets.items())
    receivers = [index[coarse.down[cell] or cell] for cell in outlets]
    assert change == pytest.approx(least_change(receivers, [elevation[pixel] for pixel in outlets.values()]), abs=1e-3)


def count_crossings(level):
    codes = level.flwdir.values
    falling, rising = (codes[:-1, :-1] == 2) | (codes[1:, 1:] == 32), (codes[1:, :-1] == 128) | (codes[:-1, 1:] == 8)
    return int((falling & rising).sum())


def assert_same_bytes(first, second):
    assert first.children.keys() == second.children.keys()
    for level in first.subtree:
        assert level.variables.keys() == second[level.path].variables.keys()
        for layer, values in level.variables.items():
            assert values.values.tobytes() == second[level.path][layer].values.tobytes(), f"{level.path}/{layer}"


def _stop(walk, start, is_done):
    last = start, 0
    for last in walk:
        if is_done(*last):
            break
    return last


def _assert_basins(coarse, level):
    pits, uparea = coarse.up[None], level.uparea.values
    ends = coarse.first_met({pit: pit for pit in pits})
    for layer in (level.basins.values, level.group.values):
        assert_array_equal(layer, coarse.as_map({cell: layer[ends[cell]] for cell in coarse.down}, 0))
    basins, groups, by_group = level.basins.values, level.group.values, defaultdict(list)
    assert Counter(basins[pit] for pit in pits) == Counter(range(1, len(pits) + 1))
    for pit in sorted(pits, key=basins.__getitem__):
        by_group[groups[pit]].append(uparea[pit])
    assert all(group > 0 and areas == sorted(areas, reverse=True) for group, areas in by_group.items())


def files(folder):
    """Read the bytes of all files in a store, but for the times of the stages."""
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != ".timings.json")
    return {str(path).removeprefix(str(folder).rstrip("/")): path.read_bytes() for path in paths}
