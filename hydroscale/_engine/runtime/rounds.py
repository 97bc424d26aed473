"""The client's account of a run: the rounds of its stages, what they left, and which objects can go."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .products import OUTPUT, Declared, Shuffle
from .stages import Chunks, Stage, Step
from .storage import Span
from .tasks import Receipt, Task
from .workspace import Entry, Index, Key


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


class Inventory(Mapping[str, Index]):
    """Gives the index of each product by its name."""

    def __init__(self, steps: Sequence[Step[Any]]) -> None:
        used = {own for step in steps for stage in step.stages for own in (*stage.reads, *stage.writes, *stage.updates)}
        self._products = {product.name: product for product in used}
        if len(self._products) < len(used):
            raise RuntimeError("Two products of one run have the same name.")
        self.made: dict[Declared, list[Round]] = {}
        self.results: dict[str, list[dict[Key, Any]]] = {}
        self._indexes: dict[Declared, Index] = {}
        self._stored: dict[Declared, set[str]] = {}  # the objects that have not been deleted

    def __getitem__(self, name: str) -> Index:
        return self._indexes.get(self._products[name], {})

    def __iter__(self) -> Iterator[str]:
        return iter(self._products)

    def __len__(self) -> int:
        return len(self._products)

    def add(self, round_: Round, needed: set[Declared]) -> list[str]:
        """Take in a finished round. Returns the objects that it replaced, and those of products that are not needed."""
        stage, unneeded = round_.stage, list[str]()
        self.results[stage.name].append(round_.results)
        for product in (*stage.writes, *stage.updates):
            is_added = product in stage.updates or product is OUTPUT
            self.made[product] = [*self.made.get(product, []), round_] if is_added else [round_]
            self._indexes[product] = index = index_of(product, self.made[product])
            if product is not OUTPUT:
                current = {entry.span.name for entries in index.values() for entry in entries}
                unneeded += self._stored.get(product, set()) - current
                self._stored[product] = current
        for product in self._stored.keys() - needed:
            unneeded += self._stored.pop(product)
        return unneeded
