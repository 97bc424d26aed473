"""Hand what a run has written to a Python caller, who need not have named an output."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec

from hydroscale._base import Location, RunOptions
from hydroscale._io import as_path
from hydroscale._io.store import open_store
from .staging import spare_folder

Arguments = ParamSpec("Arguments")
Writer = Callable[Concatenate[Path, RunOptions, Arguments], None]


@contextmanager
def output_or_spare(out: Location | None, name: str, options: RunOptions) -> Iterator[Path]:
    """Give the path of an output, or without one a spare path from which to load the result."""
    if out is not None:
        yield as_path(out)
        return
    with spare_folder(options) as folder:
        yield Path(folder, name)


def builds_store(
    as_dataset: bool = False,
) -> Callable[[Writer[Arguments]], Callable[Concatenate[Location | None, RunOptions, Arguments], Any]]:
    """Let a function that writes a store return it: lazily from its output, or without one loaded in memory."""

    def decorate(write: Writer[Arguments]) -> Any:
        @wraps(write)
        def build(out: Location | None, options: RunOptions, *given: Arguments.args, **more: Arguments.kwargs) -> Any:
            with output_or_spare(out, "result.zarr", options) as path:
                write(path, options, *given, **more)
                if options._is_command:
                    return None
                tree = open_store(path.absolute(), is_lazy=out is not None)
                for node in tree.subtree if out is None else ():  # `load` skips a variable with the name of a group
                    for variable in node.variables.values():
                        variable.load()
                return tree.to_dataset() if as_dataset else tree

        return build

    return decorate
