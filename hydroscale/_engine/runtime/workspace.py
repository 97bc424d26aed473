"""What a task can see of its run. Products find it for themselves, so that no task handles a path."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from .storage import Span, Storage

Key: TypeAlias = Any  # the number of a tile or the like, a level and such a number, or the name of a file


class Entry(NamedTuple):
    """Where an array of a product lies."""

    span: Span
    shape: tuple[int, ...]


Index: TypeAlias = Mapping[Key, list[Entry]]  # of one product. Only a shuffle has several entries for a key


@dataclass(frozen=True)
class Workspace:
    scratch: Storage
    output: Storage
    indexes: Mapping[str, Index]  # by product
    readable: Collection[str] = ()
    writable: Collection[str] = ()
    task: str = ""  # with which the names of its objects begin
    written: defaultdict[str, list[tuple[Key, Entry]]] = field(default_factory=lambda: defaultdict(list))
    results: Mapping[str, list[dict[Key, Any]]] = field(default_factory=dict)  # on the client: by stage and round

    @contextmanager
    def entered(self) -> Iterator[None]:
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)


_CURRENT = ContextVar[Workspace]("workspace")


def current() -> Workspace:
    return _CURRENT.get()
