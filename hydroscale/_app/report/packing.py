"""Arrays as text for the page. `templates/unpacking.js` reads them."""

import base64
import json
import zlib

import numpy as np

from hydroscale._base import Array
from hydroscale._grid import Axes

BYTES_PER_KNOT = 36


def pack_bytes(values: Array) -> str:
    return base64.b64encode(zlib.compress(np.ascontiguousarray(values, np.uint8).data)).decode()


def pack_integers(values: Array) -> str:
    """Pack integers so that small ones leave long zeros: the sign in the lowest bit, and like bytes together."""
    signed = values.astype(np.int32)
    return pack_bytes(((signed << 1) ^ (signed >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T)


def pack_axes(axes: Axes, allowance: int) -> dict[str, object]:
    """Pack the edges of the cells as knots, between which the page interpolates."""
    most = max(allowance // (2 * BYTES_PER_KNOT), 2)
    return {"x": _knots(axes.x_edges, most), "y": _knots(axes.y_edges, most), "wraps": bool(axes.period)}


def size_of(packed: object) -> int:
    return len(json.dumps(packed))


def _knots(edges: Array, most: int) -> dict[str, list[float]]:
    steps = np.diff(edges)
    count = 2 if np.allclose(steps, steps[0], rtol=1e-5, atol=0) else min(edges.size, most)
    indices = np.linspace(0, edges.size - 1, count).round().astype(np.int64)
    return {"indices": indices.tolist(), "edges": edges[indices].tolist()}
