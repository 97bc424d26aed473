"""The examples of docs/architecture.md, put where the page says and run."""

import importlib
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hydroscale as hs
from hydroscale._base import RunOptions
from hydroscale._hydrology.exit_graph import methods
from tests.conftest import ROOT
from tests.inputs import MOUTH, SEA, SINK, STEPS, network, saved

pytestmark = pytest.mark.usefixtures("client")
PAGE = (ROOT / "docs" / "architecture.md").read_text()
# By the comment in their first line, which names their file.
EXAMPLES = dict(re.findall(r"^```python\n# (.*?)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))
SIDE, FACTOR = 60, 10


@pytest.fixture
def add_module(tmp_path, monkeypatch):
    """Imports an example as a module of its package, although its file lies elsewhere."""
    added = []

    def add(name):
        path = Path(name)
        package = importlib.import_module(".".join(path.parent.parts))
        (tmp_path / path.name).write_text(EXAMPLES[name])
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(tmp_path)])
        added.append((package, path.stem))
        return importlib.import_module(f".{path.stem}", package.__name__)

    yield add
    for package, stem in added:
        del sys.modules[f"{package.__name__}.{stem}"]
        delattr(package, stem)


@pytest.fixture
def codes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(Path("dir.tif"), codes := network((SIDE, SIDE), seed=1))
    return codes


def receiver(codes, row, column):
    """The pixel that one drains to, or itself if that is no land."""
    down, right = STEPS.get(codes[row, column], (0, 0))
    below = row + down, column + right
    return below if min(below) >= 0 and max(below) < SIDE and codes[below] != SEA else (row, column)


def test_each_example_has_a_test():
    assert PAGE.count("```python") == len(EXAMPLES) == 3


@pytest.mark.parametrize("tile", [17, SIDE])
def test_the_added_method_follows_the_largest_river_of_each_cell(codes, add_module, monkeypatch, tile):
    add_module("hydroscale/_kernels/upscaling/largest.py")
    monkeypatch.setattr(methods, "METHODS", methods.METHODS.copy())
    exec(EXAMPLES["in hydroscale/_hydrology/exit_graph/methods.py"], vars(methods).copy())

    level = hs.upscale("dir.tif", factor=FACTOR, method="largest", tile=tile)[f"x{FACTOR}"]

    areas = hs.accumulate("dir.tif").uparea.fillna(0).to_numpy()
    for cell, code in np.ndenumerate(level.flwdir.to_numpy()):
        corner = FACTOR * np.array(cell)
        own = areas[corner[0] : corner[0] + FACTOR, corner[1] : corner[1] + FACTOR]
        below = receiver(codes, *(corner + np.unravel_index(own.argmax(), own.shape)))
        step = tuple(np.array(below) // FACTOR - cell)
        assert code in (MOUTH, SINK) if step == (0, 0) else STEPS[code] == step


def test_the_added_stages_list_each_pit_with_its_area_for_any_tiles(codes, add_module):
    pits = add_module("hydroscale/_workflows/fine/pits.py")

    pits.list_pits("dir.tif", Path("tiled.csv"), RunOptions(tile=17))
    pits.list_pits("dir.tif", Path("whole.csv"), RunOptions(tile=SIDE))

    assert Path("tiled.csv").read_bytes() == Path("whole.csv").read_bytes()
    table, areas = pd.read_csv("tiled.csv"), hs.accumulate("dir.tif").uparea.to_numpy()
    ends = [pixel for pixel in np.argwhere(codes != SEA).tolist() if receiver(codes, *pixel) == tuple(pixel)]
    assert len(ends) > 1
    assert table[["row", "column"]].to_numpy().tolist() == ends
    np.testing.assert_allclose(table["km2"], areas[table["row"], table["column"]], rtol=1e-6)
