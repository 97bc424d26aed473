"""Number basins, and group them in the manner of Pfafstetter's continental level, from their mouths alone."""

import numpy as np

from hydroscale._base import Array

MOST_CELLS = 2**21  # in a group of several basins, which a task of `route` or `export` holds
LONGEST_CODE = 10**8  # one more digit still fits int32


def group_basins(rows: Array, columns: Array, areas: Array, cells: Array) -> Array:
    """Give each basin the code of its group.

    Mouths are lined up along a Hilbert curve, which stands in for the coast. The four largest basins get the
    digits 2, 4, 6 and 8, and the stretches around them the odd ones. A stretch of too many cells is split again.
    """
    codes = np.zeros(areas.size, np.int32)
    stretches = [(np.argsort(hilbert_index(rows, columns)), 0)]
    while stretches:
        members, code = stretches.pop()
        largest = np.sort(np.argsort(-areas[members], kind="stable")[:4])
        for digit, part in enumerate(np.split(members, np.add.outer(largest, [0, 1]).ravel()), start=1):
            codes[part] = 10 * code + digit
            if part.size > 1 and cells[part].sum() > MOST_CELLS and 10 * code < LONGEST_CODE:
                stretches.append((part, 10 * code + digit))
    return codes


def hilbert_index(rows: Array, columns: Array) -> Array:
    index = np.zeros(rows.size, np.int64)
    for bit in reversed(range(int(max(rows.max(), columns.max())).bit_length())):
        south, east = (rows >> bit) & 1, (columns >> bit) & 1
        index = 4 * index + ((3 * east) ^ south)
        # The curve enters the two northern quadrants turned, and the eastern of them mirrored as well.
        mirror = -(east & ~south)
        rows, columns = np.where(south, rows, columns ^ mirror), np.where(south, columns, rows ^ mirror)
    return index


def number_basins(areas: Array, places: Array, groups: Array | None = None) -> Array:
    """Number basins from 1: by group if there are groups, then by falling area, and then by the place of their end."""
    numbers = np.empty(areas.size, np.int32)
    numbers[np.lexsort((places, -areas) if groups is None else (places, -areas, groups))] = np.arange(1, areas.size + 1)
    return numbers
