"""Write the rows of a CSV file. pyarrow's writer took longer than all the rest of `rating`."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel

DIGITS = 7  # they say more than a DEM knows
POWERS = 10 ** np.arange(19)
MOST_BYTES = 22  # of a number and its comma
ZERO, POINT, MINUS, COMMA, NEWLINE = b"0.-,\n"


@helper
def _write_number(text: Array, end: int, value: float) -> int:
    """Write a number at `end` of the text, and return the new end.

    It gets all its whole digits, and decimals up to DIGITS in all.
    """
    if not abs(value) < POWERS[-1]:
        return end
    if value < 0:
        text[end], end, value = MINUS, end + 1, -value
    decimals = 0
    while value != np.floor(value) and decimals < POWERS.size - 1 and value * POWERS[decimals] < POWERS[DIGITS - 1]:
        decimals += 1
    digits, ten = np.uint64(value * POWERS[decimals] + 0.5 * (value != np.floor(value))), np.uint64(10)
    while decimals and digits % ten == 0:
        digits, decimals = digits // ten, decimals - 1
    count = decimals + 1
    while count < POWERS.size and integer(digits) >= POWERS[count]:
        count += 1
    end += count + (decimals > 0)
    text[end - decimals - 1] = POINT  # without decimals, the last digit overwrites it
    for position in range(count):
        text[end - 1 - position - (position >= decimals > 0)] = ZERO + digits % ten
        digits //= ten
    return end


@kernel
def write_rows(cells: Array, is_word: Array, words: Array, word_starts: Array) -> Array:
    """Format a table as the bytes of CSV rows, with NaN left blank.

    `cells` has a row for each column of the table. In a column that `is_word`, it holds indices of words.
    """
    longest, row_bytes = 0, 0
    for word in range(word_starts.size - 1):
        longest = max(longest, word_starts[word + 1] - word_starts[word])
    for column in range(is_word.size):
        row_bytes += longest + 1 if is_word[column] else MOST_BYTES
    text, end = np.empty(cells.shape[1] * row_bytes, np.uint8), 0
    for row in range(cells.shape[1]):
        for column in range(is_word.size):
            if is_word[column]:
                word = integer(cells[column, row])
                for index in range(word_starts[word], word_starts[word + 1]):
                    text[end], end = words[index], end + 1
            else:
                end = _write_number(text, integer(end), cells[column, row])
            text[end], end = COMMA if column < is_word.size - 1 else NEWLINE, end + 1
    return text[:end]
