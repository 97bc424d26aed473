"""Direction schemes, as tables between their bytes and the codes of the kernels."""

import numpy as np

from hydroscale._base import Array, InputError
from hydroscale._kernels.network.d8 import MOUTH, NODATA, SINK, UNKNOWN

ESRI = (1, 2, 4, 8, 16, 32, 64, 128)
MERIT_NODATA = 247
TO_MERIT = np.array([*ESRI, 0, 255, MERIT_NODATA], np.uint8)
GRASS = (8, 7, 6, 5, 4, 3, 2, 1)

# The values for east and then clockwise, and the other values with a meaning. Negative ones wrap to bytes.
SCHEMES: dict[str, tuple[tuple[int, ...], dict[int, int]]] = {
    "esri": (ESRI, {0: MOUTH, 255: SINK, MERIT_NODATA: NODATA}),
    "hydrosheds": (ESRI, {0: MOUTH, 255: SINK, MERIT_NODATA: NODATA}),
    "ldd": ((6, 3, 2, 1, 4, 7, 8, 9), {5: MOUTH, 255: NODATA}),
    "taudem": ((1, 8, 7, 6, 5, 4, 3, 2), {}),
    "grass": (GRASS, {0: SINK, **{-value: direction for direction, value in enumerate(GRASS)}}),
    "whitebox": ((2, 4, 8, 16, 32, 64, 128, 1), {0: MOUTH}),
    "saga": ((2, 3, 4, 5, 6, 7, 0, 1), {8: 6, -1: NODATA}),
    "vic": ((3, 4, 5, 6, 7, 8, 1, 2), {0: NODATA}),
}
# The schemes that can mark a mouth, with their values for it, for an inland sink and for no data.
WRITTEN = {"esri": (0, 255, MERIT_NODATA), "ldd": (5, 5, 255), "whitebox": (0, 0, 255)}


def decoding_table(scheme: str) -> Array:
    if scheme not in SCHEMES:
        raise InputError(f"--codes {scheme} is unknown. Choose from {', '.join(SCHEMES)}.")
    directions, others = SCHEMES[scheme]
    table = np.full(256, UNKNOWN, np.uint8)
    table[list(directions)] = np.arange(8)
    table[list(others)] = list(others.values())
    return table


def encoding_table(scheme: str) -> Array:
    """Make the table from the kernels' codes to the bytes of a scheme, which must be one of `WRITTEN`."""
    return np.array([*SCHEMES[scheme][0], *WRITTEN[scheme]], np.uint8)
