"""Open the stores that a report is about, and the fine inputs behind them where they can still be found."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import xarray as xr

from hydroscale._base import Array, InputError, Source, warn
from hydroscale._grid import Axes, Partition, Window
from hydroscale._hydrology.network import ARRAYS, reopen
from hydroscale._hydrology.rivers import POINTS
from hydroscale._io import store
from hydroscale._io.rasters import Directions, Raster
from hydroscale._io.rasters.coordinates import open_axes
from hydroscale._io.store.layers import Layer
from hydroscale._workflows.coarse.evaluate.stores import Upscaled, on_disk, open_upscaled
from . import budget

FINE_COMMANDS = ("derive", "hand", "accumulate")
PART = 1024  # the edge of what a task reads from a store: whole chunks of any layer
NO_FINE_GRID = "The fine rivers, and the scores that need them, are left out."
Result = TypeVar("Result")


@dataclass(frozen=True)
class Stored:
    """A level, or the root of a fine store."""

    name: str
    path: Path
    axes: Axes
    layers: frozenset[str]
    has_points: bool = False

    @property
    def label(self) -> str:
        return budget.shorten(self.name, budget.LONGEST_LABEL)

    @property
    def parts(self) -> Partition:
        return Partition.regular(self.axes.shape, (PART, PART))

    def read(self, layer: Layer, window: Window) -> Array:
        return store.read(self.path, layer, window)


@dataclass(eq=False)
class Subject:
    name: str
    path: Path
    attributes: dict[str, Any]
    grids: list[Stored]
    is_insisted: bool  # the user named the fine directions, so it is an error if they do not serve
    upscaled: Upscaled | None = None
    directions: Directions | None = None  # of `accumulate`, which does not copy them
    notices: list[str] = field(default_factory=list)

    @property
    def rasters(self) -> dict[str, Raster]:
        """The fine inputs that could be opened."""
        return (
            self.upscaled.inputs() if self.upscaled else {"flwdir": self.directions.raster} if self.directions else {}
        )

    @property
    def command(self) -> str:
        return self.attributes["command"]

    @property
    def method(self) -> str:
        return budget.shorten(json.loads(self.attributes["settings"])["method"], budget.LONGEST_LABEL).upper()

    def attempt(self, step: Callable[[], Result]) -> Result | None:
        """Take a step that reads the fine inputs. If they fail it, say so and go on without them."""
        try:
            return step()
        except InputError as error:
            # A tile that does not fit is no fault of the inputs.
            if self.is_insisted or "--tile" in str(error):
                raise
            self.notify(error, NO_FINE_GRID if self.command == "upscale" else "The rivers are left out.")
            return None

    def notify(self, error: InputError, consequence: str) -> None:
        warn(f"{error} {consequence}")
        self.notices.append(f"{budget.shorten(error, budget.LONGEST_NOTE)} {consequence}")


def open_subjects(
    named: Mapping[str, object], folder: Path, given: "dict[str, Source | None]"
) -> tuple[list[Subject], str | None]:
    """Open the stores that a page has room for, and give a sentence on any others."""
    subjects, room, dropped = [], budget.MOST_GRIDS, []
    for index, (name, source) in enumerate(named.items()):
        subject = _open(str(name), on_disk(source, folder / str(index)), given["flwdir"] is not None)
        dropped += [name] * len(subject.grids[room:])
        subject.grids, room = subject.grids[:room], max(room - len(subject.grids), 0)
        if subject.grids:
            _find_inputs(subject, given, source.encoding.get(ARRAYS, {}) if isinstance(source, xr.DataTree) else {})
            subjects.append(subject)
    if not dropped:
        return subjects, None
    sentence = (
        f"A page holds {budget.MOST_GRIDS} levels and fine grids. The last {len(dropped)}, beginning in "
        f"{budget.shorten(dropped[0], budget.LONGEST_NAME)}, are left out. Put them in another report."
    )
    warn(sentence)
    return subjects, sentence


def not_accumulated(directions: Directions, evidence: str) -> InputError:
    return InputError(f"{directions.raster.name} is not what was accumulated: {evidence}. Give that map with --flwdir.")


def _open(name: str, path: Path, is_insisted: bool) -> Subject:
    attributes, tree = store.read_attributes(path, name), store.open_store(path, is_lazy=False)
    if timings := store.read_timings(path):
        attributes["timings"] = timings
    if attributes["command"] == "upscale":
        levels = [level for level in json.loads(attributes["settings"])["levels"] if level in tree.children]
        nodes = {level: (path / level, tree.children[level]) for level in levels}
    else:
        nodes = {"": (path, tree)} if attributes["command"] in FINE_COMMANDS else {}
    if not nodes:
        raise InputError(f"{name} holds no grid to show. Give a store that upscale, derive, hand or accumulate wrote.")
    grids = [
        Stored(
            level,
            place,
            open_axes(node.to_dataset(), name),
            frozenset(map(str, node.data_vars)),
            POINTS in node.children,
        )
        for level, (place, node) in nodes.items()
    ]
    return Subject(name, path, attributes, grids, is_insisted)


def _find_inputs(subject: Subject, given: "dict[str, Source | None]", arrays: "Mapping[str, Source]") -> None:
    sources = {layer: arrays.get(layer) if source is None else source for layer, source in given.items()}
    if subject.command == "accumulate":
        subject.directions = subject.attempt(lambda: _open_directions(subject, sources["flwdir"]))
    elif subject.command == "upscale":
        subject.is_insisted |= given["uparea"] is not None
        needed = {layer: sources[layer] for layer in ("flwdir", "uparea")}
        subject.upscaled = subject.attempt(lambda: open_upscaled(subject.path, subject.name, needed))
        try:
            subject.upscaled = subject.upscaled and open_upscaled(subject.path, subject.name, sources)
        except InputError as error:
            if given["elevtn"] is not None:
                raise
            subject.notify(error, "The relief and the negative gradients are left out.")


def _open_directions(subject: Subject, source: "Source | None") -> Directions:
    directions = reopen(subject.attributes, subject.name, {"flwdir": source})[0]
    if directions.grid.shape != subject.grids[0].axes.shape:
        raise not_accumulated(directions, "its shape differs")
    return directions
