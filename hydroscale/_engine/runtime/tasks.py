"""What a worker does for each task: call its function once, and leave a receipt of its result and its products."""

import json
from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from hydroscale._base import InputError
from .storage import DamagedError, Span, Storage
from .workspace import Entry, Index, Key, Workspace

Outcome = str | Exception  # a receipt as JSON, or what went wrong


class Receipt(NamedTuple):
    result: Any
    written: dict[str, list[tuple[Key, Entry]]]  # by product

    @classmethod
    def parse(cls, text: str) -> "Receipt":
        result, written = json.loads(text)
        entries = {
            name: [(_as_key(key), Entry(Span(*span), tuple(shape))) for key, (span, shape) in own]
            for name, own in written.items()
        }
        return cls(result, entries)


@dataclass(frozen=True)
class Briefing:
    """What all tasks of a stage are told."""

    function: Callable[..., Any]
    scratch: Storage
    output: Storage
    indexes: Mapping[str, Index]  # of the products that they may read
    writable: frozenset[str]
    permit: str  # an object that exists for as long as tasks are to start


@dataclass(frozen=True)
class Task:
    name: str  # of its receipt
    arguments: tuple[Any, ...]


class Opaque:
    """Keeps Dask from searching a value for tasks and collections."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def copy(self) -> "Opaque":
        return self


def run_task(task: Opaque, earlier: list[Outcome], briefing: Opaque, context: Opaque, *chunks: Any) -> Outcome:
    """Return the task's receipt. Expected errors are returned too, since Dask would log a traceback for raised ones."""
    scratch = briefing.value.scratch
    if failure := next((outcome for outcome in earlier if isinstance(outcome, Exception)), None):
        return failure
    try:
        if scratch.get(briefing.value.permit) is None:
            raise InputError(
                f"A worker cannot see {scratch.folder}. Put the inputs and the output on a file system that all "
                "workers share, and name a folder there with --scratch if the output is a URL or there is none."
            )
        if (text := scratch.get_note(task.value.name)) is None:  # else a worker that has died since did it
            receipts = [Receipt.parse(str(outcome)) for outcome in earlier]
            text = json.dumps(call(task.value, receipts, briefing.value, context.value, *chunks))
            scratch.put_note(task.value.name, text)
    except (DamagedError, InputError, OSError) as error:
        # A new error leaves its causes behind. Those from GDAL cannot be unpickled.
        return (OSError if isinstance(error, OSError) else type(error))(str(error))
    return text


def call(task: Task, earlier: list[Receipt], briefing: Briefing, context: object, *chunks: Any) -> Receipt:
    """Call the stage's function, which also sees what the tasks that it waited for have written."""
    beside = {
        name: {key: [entry] for receipt in earlier for key, entry in receipt.written.get(name, [])}
        for name in briefing.writable - briefing.indexes.keys()
    }
    indexes = ChainMap[str, Index](beside, briefing.indexes)  # type: ignore[arg-type]
    space = Workspace(briefing.scratch, briefing.output, indexes, indexes, briefing.writable, task.name)
    with space.entered():
        return Receipt(briefing.function(context, *task.arguments, *chunks), space.written)


def _as_key(key: Any) -> Key:
    return tuple(key) if isinstance(key, list) else key
