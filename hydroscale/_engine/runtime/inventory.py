"""The client's account of a run: which rounds made each product, what they returned, and which objects can go."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hydroscale._engine.runtime.outputs import OUTPUT
from hydroscale._engine.runtime.products import Declared
from hydroscale._engine.runtime.rounds import Round, index_of
from hydroscale._engine.runtime.stages import Step
from hydroscale._engine.runtime.workspace import Index, Key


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
