"""The double maximum method against a plain version of its paper's steps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.kernels.upscaling.papers import assert_follows_the_paper, cell_of, largest_in_cells

pytestmark = pytest.mark.usefixtures("client")


def plain_dmm(fine, factor):
    for cell, start in largest_in_cells(fine, factor, fine.down).items():
        corner = np.rint((np.array(start) + 0.5) / factor) * factor
        for end in fine.path(start):
            if cell_of(end, factor) != cell and np.abs(np.array(end) + 0.5 - corner).max() > factor / 2:
                break
        yield cell, start, None if end == start else cell_of(end, factor)


@given(seed=st.integers(0, 1000), factor=st.sampled_from([4, 6, 10, 30]))
def test_links_and_outlets_follow_the_paper(seed, factor):
    assert_follows_the_paper("dmm", plain_dmm, seed, factor)
