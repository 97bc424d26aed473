"""The product that outlasts a run: the files of its store, or the other files that it writes."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime.products import Declared
from hydroscale._engine.runtime.storage import Bytes, LocalStorage, Span
from hydroscale._engine.runtime.workspace import Entry, current
from hydroscale._grid import Window
from hydroscale._io.store.layers import Layer
from hydroscale._io.store.writing import LayerGroup


class Output(Declared):
    """Each stage that writes it adds files. They are checked and flushed before they take their place."""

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
