"""Arrays as text for the page. `templates/unpacking.js` reads them."""

import base64
import json
import zlib
from typing import Any, TypeAlias

import numpy as np

from hydroscale._base import Array

Packed: TypeAlias = dict[str, Any]


def pack_bytes(values: Array) -> str:
    return base64.b64encode(zlib.compress(np.ascontiguousarray(values, np.uint8).data)).decode()


def pack_integers(values: Array) -> str:
    """Pack integers so that small ones leave long zeros: the sign in the lowest bit, and like bytes together."""
    signed = values.astype(np.int32)
    return pack_bytes(((signed << 1) ^ (signed >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T)


def size_of(packed: object) -> int:
    return len(json.dumps(packed))
