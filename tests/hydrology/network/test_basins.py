"""How basins are put into groups."""

import numpy as np
import pytest

import hydroscale as hs
from hydroscale._hydrology.network.basins import hilbert_index
from tests.inputs import network, placed


def test_the_hilbert_curve_visits_each_cell_from_a_neighbour():
    rows, columns = np.divmod(np.arange(256), 16)
    order = np.argsort(hilbert_index(rows, columns))
    assert (np.abs(np.diff(rows[order])) + np.abs(np.diff(columns[order])) == 1).all()


@pytest.mark.usefixtures("client")
def test_the_four_largest_basins_get_the_even_groups():
    level = hs.upscale(placed(network((80, 80), ends=30, sea=0)), factor=4)["x4"]
    is_pit = np.isin(level.flwdir, [0, 255])
    groups = level.group.values[is_pit][np.argsort(-level.uparea.values[is_pit])]
    assert sorted(groups[:4]) == [2, 4, 6, 8]
    assert set(groups[4:]) <= {1, 3, 5, 7, 9}
