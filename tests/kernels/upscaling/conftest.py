"""A network that is large enough to tell the methods apart."""

import numpy as np
import pytest

from tests.inputs import network, placed
from tests.kernels.upscaling.papers import METRES


@pytest.fixture(scope="package")
def rivers():
    codes = network((300, 300), sea=0, ends=20, smoothness=5)
    return placed(np.where(codes == 255, 0, codes).astype(np.uint8), **METRES)
