"""Numbers as the text of a CSV file."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydroscale._kernels.hydraulics.decimals import write_rows


@settings(max_examples=200)
@given(st.lists(st.floats(-1e17, 1e17) | st.floats(0, 1) | st.integers(0, 2**53).map(float), min_size=1))
def test_numbers_are_written_to_seven_digits_and_whole_ones_exactly(values):
    words = np.frombuffer(bytearray(b"word"), np.uint8), np.array([0, 4])
    text = write_rows(np.array([values, [0] * len(values)], float), np.array([False, True]), *words).tobytes()
    for line, value in zip(text.decode().splitlines(), values, strict=True):
        assert re.fullmatch(r"-?(0|[1-9]\d*)(\.\d*[1-9])?,word", line)
        assert float(line[:-5]) == (value if value.is_integer() else pytest.approx(value, rel=5.01e-7, abs=1e-18))
