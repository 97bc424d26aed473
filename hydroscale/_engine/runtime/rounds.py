"""One round of one stage, and what its tasks have left. From these the engine can compute anything again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hydroscale._engine.runtime.products import Declared, Shuffle
from hydroscale._engine.runtime.stages import Chunks, Stage
from hydroscale._engine.runtime.storage import Span
from hydroscale._engine.runtime.tasks import Receipt, Task
from hydroscale._engine.runtime.workspace import Entry, Index, Key


@dataclass(frozen=True, eq=False)
class Round:
    stage: Stage[Any, Any]
    context: object
    tasks: dict[Key, Task]  # in the order of their keys
    chunks: Chunks | None
    sources: Mapping[Declared, Sequence[Round]]  # the rounds that made each product which it reads
    receipts: dict[Key, Receipt] = field(default_factory=dict)

    @classmethod
    def of(
        cls, stage: Stage[Any, Any], context: object, folder: str, made: Mapping[Declared, Sequence[Round]]
    ) -> Round:
        """Ask the stage for its tasks. Their receipts and products will lie in the folder."""
        asked: Any = None if stage.tasks is None else stage.tasks(context)
        if isinstance(asked, Mapping):
            arguments = {key: (key, *asked[key]) for key in sorted(asked)}
        elif isinstance(asked, Chunks):
            arguments = {key: (key,) for key in range(asked.arrays[0].npartitions)}
        else:
            arguments = {0: ()} if asked is None else {key: (key,) for key in sorted(asked)}
        tasks = {key: Task(f"{folder}/{key}", own) for key, own in arguments.items()}
        sources = {product: made.get(product, []) for product in (*stage.reads, *stage.updates)}
        return cls(stage, context, tasks, asked if isinstance(asked, Chunks) else None, sources)

    @property
    def results(self) -> dict[Key, Any]:
        return {key: self.receipts[key].result for key in self.tasks}

    def entries(self, product: Declared) -> Iterator[tuple[Key, Key, Entry]]:
        """Yield each entry of a product, with the task that wrote it and its own key."""
        for task in filter(self.receipts.__contains__, self.tasks):
            for key, entry in self.receipts[task].written.get(product.name, []):
                yield task, key, entry

    def find_writers(self, names: set[str]) -> Iterator[tuple[Round, Declared, dict[Key, list[Span]]]]:
        """Yield the rounds and products to which some objects that this round reads belong, with all their spans."""
        own = {product: [self] for product in self.stage.writes} if self.stage.waits_for else {}
        for product, sources in {**self.sources, **own}.items():
            for source in sources:
                spans: dict[Key, list[Span]] = {}
                for task, _, entry in source.entries(product):
                    spans.setdefault(task, []).append(entry.span)
                if any(span.name in names for own in spans.values() for span in own):
                    yield source, product, spans


def index_of(product: Declared, sources: Sequence[Round]) -> Index:
    """Say where each key of a product lies. Later rounds add to the records of a shuffle, and replace other arrays."""
    index: dict[Key, list[Entry]] = {}
    for source in sources:
        for _, key, entry in source.entries(product):
            if isinstance(product, Shuffle):
                index.setdefault(key, []).append(entry)
            else:
                index[key] = [entry]
    return index
