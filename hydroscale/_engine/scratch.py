"""Arrays that one stage leaves for a later one, as raw files that all workers can reach."""

import mmap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from hydroscale._base.types import Array
from hydroscale._io.files import writing_whole
from hydroscale._kernels.network.forest import group_by

# Each slip names the other party, and gives the start and count of its records in the sender's file.
Slips: TypeAlias = list[tuple[int, int, int]]


@dataclass(frozen=True)
class Scratch:
    folder: Path

    def within(self, name: str) -> "Scratch":
        return Scratch(self.folder / name)

    def has(self, topic: str, key: int) -> bool:
        return self._path(topic, key).exists()

    def save(self, topic: str, key: int, array: Array) -> None:
        with self.writing(topic, key) as file:
            file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)

    def writing(self, topic: str, key: int) -> AbstractContextManager[BinaryIO]:
        path = self._path(topic, key)
        path.parent.mkdir(parents=True, exist_ok=True)
        return writing_whole(path)

    def blocks(self, topic: str, key: int, dtype: DTypeLike, size: int) -> Iterator[Array]:
        """Like `load`, but so many values at a time."""
        with self._path(topic, key).open("rb") as file:
            while (block := np.fromfile(file, dtype, size)).size:
                yield block

    def load(self, topic: str, key: int, dtype: DTypeLike) -> Array:
        return np.fromfile(self._path(topic, key), dtype)

    def load_joined(self, topic: str, keys: list[int], dtype: np.dtype) -> tuple[Array, dict[int, int]]:
        """The records of all the keys in one array, and how many each has."""
        parts = [self.load(topic, key, dtype) for key in keys]
        return join(parts, dtype), {key: part.size for key, part in zip(keys, parts, strict=True)}

    def save_split(self, topic: str, counts: Mapping[int, int], values: Array) -> None:
        """Give each key its share of values that lie in the order of `load_joined`."""
        for key, part in zip(counts, np.split(values, np.cumsum(list(counts.values()))), strict=False):
            self.save(topic, key, part)

    def view(self, topic: str, key: int, dtype: DTypeLike) -> Array:
        """Like `load`, but only the parts that are used are read."""
        with self._path(topic, key).open("rb") as file:
            if not file.peek(1):
                return np.empty(0, dtype)
            # Copy-on-write, because numba would compile each kernel again for read-only arrays.
            return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY), dtype)

    def send(self, topic: str, sender: int, recipients: Array, records: Array) -> Slips:
        """Post each record to a task of a later stage, which `receive`s it with the slips from `deliver`."""
        order, keys, counts = group_by(np.ascontiguousarray(recipients, np.int64))
        self.save(topic, sender, records.take(order))
        return list(zip(keys.tolist(), (np.cumsum(counts) - counts).tolist(), counts.tolist(), strict=True))

    def receive(self, topic: str, slips: Slips, dtype: np.dtype) -> Array:
        """The records for one recipient, in the order of their senders."""
        parts = (
            np.fromfile(self._path(topic, sender), dtype, count, offset=start * dtype.itemsize)
            for sender, start, count in slips
        )
        return join(parts, dtype)

    def _path(self, topic: str, key: int) -> Path:
        return self.folder / topic / str(key)


def deliver(sent: Mapping[int, Slips]) -> defaultdict[int, Slips]:
    """Turn the slips of each sender into those of each recipient."""
    received: defaultdict[int, Slips] = defaultdict(list)
    for sender in sorted(sent):
        for recipient, start, count in sent[sender]:
            received[recipient].append((sender, start, count))
    return received


def deliver_by_level(sent: Mapping[tuple[int, int], Slips]) -> defaultdict[tuple[int, int], Slips]:
    """For senders that are keyed by a level too. Mail stays within its level."""
    received: defaultdict[tuple[int, int], Slips] = defaultdict(list)
    for level, sender in sorted(sent):
        for recipient, start, count in sent[level, sender]:
            received[level, recipient].append((sender, start, count))
    return received


def join(parts: Iterable[Array], dtype: np.dtype) -> Array:
    """Concatenate records as bytes, which NumPy does many times faster than field by field."""
    return np.concatenate([np.empty(0, np.uint8), *(part.view(np.uint8) for part in parts)]).view(dtype)


def make_records(dtype: np.dtype, **fields: Array | float) -> Array:
    records = np.zeros(len(np.asarray(next(iter(fields.values())))), dtype)
    for name, values in fields.items():
        records[name] = values
    return records
