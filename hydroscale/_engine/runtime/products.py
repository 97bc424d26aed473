"""Products: what one stage leaves for another."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import DTypeLike

from hydroscale._base import Array
from hydroscale._grid import Partition, TiledGrid, Window
from hydroscale._io.store.layers import Layer
from hydroscale._io.store.writing import LayerGroup
from hydroscale._kernels.network.forest import group_by
from .rates import LITTLE, PIXEL, Rate
from .records import join_records
from .storage import Bytes, LocalStorage, Span
from .workspace import Entry, Index, Key, current

KeyedBy = Literal["tile", "block", "chunk", "batch", "bundle", "group", "level", "run", "file"]
MOST_COUNTED = 2**20


@dataclass(frozen=True, eq=False)
class Declared:
    """What all kinds of product share. `size` is the number of its values, for the estimate of scratch space."""

    name: str
    dtype: DTypeLike
    by: KeyedBy
    size: Rate = LITTLE

    def keys(self, _context: object = None) -> list[Key]:
        """List the keys that have been written. A stage can name this method as its `tasks`."""
        return sorted(self._index())

    def keys_of(self, level: int) -> list[tuple[int, int]]:
        """List the keys of one level, for a product that is keyed by a level and a part of it."""
        return [key for key in self.keys() if key[0] == level]

    @property
    def is_empty(self) -> bool:
        return not self._index()

    def has(self, key: Key) -> bool:
        return key in self._index()

    @cached_property
    def _dtype(self) -> np.dtype:
        return np.dtype(self.dtype)

    def _index(self) -> Index:
        if self.name not in (indexes := current().indexes):
            raise RuntimeError(f"A stage uses '{self.name}' without listing it under `reads`.")
        return indexes[self.name]

    def _load(self, entry: Entry, is_partial: bool = False) -> Array:
        if self.name not in (space := current()).readable:
            raise RuntimeError(f"Only the tasks of a stage that lists '{self.name}' may read it.")
        data = space.scratch.view(entry.span) if is_partial else space.scratch.load(entry.span)
        return data.view(self._dtype).reshape(entry.shape)

    def _entries_written(self) -> list[tuple[Key, Entry]]:
        if self.name not in (space := current()).writable:
            raise RuntimeError(f"A stage writes '{self.name}' without listing it under `writes`.")
        return space.written[self.name]

    def _save(self, values: Array, shapes: Iterable[tuple[Key, tuple[int, ...]]]) -> None:
        """Put one object, in which the arrays of several keys follow one another."""
        space, written = current(), self._entries_written()
        values = np.ascontiguousarray(values.astype(self._dtype, copy=False))
        name, data, start = f"{space.task} {self.name} {len(written)}", values.reshape(-1).view(np.uint8).data, 0
        for key, shape in shapes:
            stop = start + math.prod(shape) * values.itemsize
            written.append((key, Entry(Span.of(name, data[start:stop], start), shape)))
            start = stop
        if start:
            space.scratch.put(name, data)


class Product(Declared):
    """An array for each key. One that is keyed by "run" has a single array, which needs no key."""

    def write(self, key: Key, values: Array) -> None:
        self._save(values, [(key, values.shape)])

    def write_split(self, counts: Mapping[Key, int], values: Array) -> None:
        """Give each key its share of values that lie in the order of `read_all`."""
        self._save(values, ((key, (count,)) for key, count in counts.items()))

    def read(self, key: Key = 0) -> Array:
        return self._load(self._index()[key][0])

    def view(self, key: Key = 0) -> Array:
        """Read an array of which only a part will be used, and so need not be in memory."""
        return self._load(self._index()[key][0], is_partial=True)

    def read_all(self, keys: Iterable[Key] | None = None) -> Array:
        """Join the records of all keys, or of those among some that have any."""
        return join_records(map(self.read, self.counts(keys)), self._dtype)

    def counts(self, keys: Iterable[Key] | None = None) -> dict[Key, int]:
        """Count the records of each key, in the order of `read_all`."""
        index = self._index()
        return {key: index[key][0].shape[0] for key in (sorted(index) if keys is None else keys) if key in index}


class Shuffle(Declared):
    """Records that are addressed to the tasks of a later stage. Its keys are those recipients."""

    def send(self, recipients: Array | int, records: Array, level: int | None = None) -> None:
        """Address each record to a part, which lies within a level if one is given."""
        order, parts, counts = _group(np.broadcast_to(recipients, len(records)))
        keys = parts.tolist() if level is None else [(level, part) for part in parts.tolist()]
        shapes = [(count, *records.shape[1:]) for count in counts.tolist()]
        self._save(records.take(order, axis=0), zip(keys, shapes, strict=True))

    def receive(self, key: Key = 0) -> Array:
        """Join the records for a recipient, in the order of their senders."""
        return join_records(self.receive_each(key), self._dtype)

    def receive_each(self, key: Key) -> Iterator[Array]:
        """Yield the records for a recipient, from one sender at a time."""
        return map(self._load, self._index().get(key, []))


@dataclass(frozen=True, eq=False)
class Map(Product):
    """A value for each pixel, written by tile or block and read by any window."""

    by: KeyedBy = "tile"
    size: Rate = PIXEL
    _: KW_ONLY
    missing: Any = 0  # in parts that were never written
    beyond: Any = None  # off the grid, if that differs

    def touches(self, tiled: TiledGrid, window: Window) -> bool:
        return any(map(self.has, self._parts(tiled).touching(window, tiled.grid.period)))

    def read_window(self, tiled: TiledGrid, window: Window) -> Array:
        parts = self._parts(tiled)
        if len(touched := parts.touching(window)) == 1 and self.has(touched[0]) and parts.window(touched[0]) == window:
            return self.read(touched[0])  # which spares a copy
        result, inner = np.empty(window.shape, self._dtype), window.overlap(parts.whole)
        for strip in [window] if inner.is_empty else window.without(inner):
            result[strip.slices_in(window)] = self.missing if self.beyond is None else self.beyond
        for outer, inside in window.overlaps(parts.whole, tiled.grid.period):
            for part in parts.touching(inside):
                whole = parts.window(part)
                shared = whole.overlap(inside)
                values = self.view(part)[shared.slices_in(whole)] if self.has(part) else self.missing
                result[shared.shifted(0, outer.left - inside.left).slices_in(window)] = values
        return result

    def read_points(self, tiled: TiledGrid, rows: Array, columns: Array) -> Array:
        parts, result = self._parts(tiled), np.full(rows.shape, self.missing, self._dtype)
        owners = parts.part_of(rows, columns)
        for part in filter(self.has, np.unique(owners).tolist()):
            whole, chosen = parts.window(part), owners == part
            result[chosen] = self.view(part)[rows[chosen] - whole.top, columns[chosen] - whole.left]
        return result

    def _parts(self, tiled: TiledGrid) -> Partition:
        return tiled.blocks if self.by == "block" else tiled.tiles


def _group(keys: Array) -> tuple[Array, Array, Array]:
    """Sort by key, and give the order, the keys and their counts. A counting sort needs keys that lie close."""
    if keys.size and np.ptp(keys) > MOST_COUNTED:
        distinct, ranks = np.unique(keys, return_inverse=True)
        order, _, counts = group_by(ranks)
        return order, distinct, counts
    return group_by(keys)


class Output(Declared):
    """The files that a run leaves. Each stage that writes it adds some, which are checked and flushed at the end."""

    def write(self, files: Iterable[tuple[str, Bytes]]) -> None:
        """Write files by name, such as the chunks of a layer."""
        for name, data in files:
            self._entries_written().append((name, Entry(Span.of(name, data), ())))
            current().output.put(name, data)

    def write_layer(self, group: LayerGroup, layer: Layer, window: Window, values: Array) -> None:
        """Write the chunks of a layer that a window covers."""
        self.write(group.encode(layer, window, {window: values}))

    @contextmanager
    def drafting(self) -> Iterator[Path]:
        """Lend a folder to libraries that write only to a path, and take over the files that they leave in it."""
        written, storage = self._entries_written(), cast(LocalStorage, current().output)
        with TemporaryDirectory(prefix=".draft-", dir=storage.folder) as folder:
            yield Path(folder)
            for path in sorted(Path(folder).iterdir()):
                path.replace(storage.folder / path.name)
                written.append((path.name, Entry(cast(Span, storage.measure(path.name)), ())))


OUTPUT = Output("output", np.uint8, by="file")
