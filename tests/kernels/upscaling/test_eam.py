"""The effective area method against a plain version of its paper's steps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.kernels.upscaling.papers import assert_follows_the_paper, cell_of, largest_in_cells

pytestmark = pytest.mark.usefixtures("client")


def plain_eam(fine, factor):
    def is_effective(pixel):
        distances = [abs(index % factor + 0.5 - factor / 2) for index in pixel]
        return min(distances) <= 0.5 or sum(np.sqrt(distances)) < np.sqrt(factor / 2) or fine.down[pixel] is None

    for cell, start in largest_in_cells(fine, factor, filter(is_effective, fine.down)).items():
        beyond = (cell_of(at, factor) for at in fine.path(start) if is_effective(at) and cell_of(at, factor) != cell)
        yield cell, start, next(beyond, None)


@given(seed=st.integers(0, 1000), factor=st.sampled_from([4, 6, 10, 30]))
def test_links_and_outlets_follow_the_paper(seed, factor):
    assert_follows_the_paper("eam", plain_eam, seed, factor)
