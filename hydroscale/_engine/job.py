"""A run: stages of tasks that build one store, and that can be resumed."""

import hashlib
import json
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol, Self, TypeVar

import dask
from distributed import Future, as_completed, wait

from hydroscale._engine.progress import Reporter
from hydroscale._engine.resources import Cluster, Resources, connect
from hydroscale._engine.scratch import Scratch
from hydroscale._engine.tiling import choose_tile, make_tiles
from hydroscale._errors import InputError
from hydroscale._grid.windows import Partition
from hydroscale._io.files import write_whole
from hydroscale._io.raster import Raster
from hydroscale._io.staging import Staging, check_destination, staged
from hydroscale._io.store import create_store
from hydroscale._types import Location

Key = TypeVar("Key", int, tuple[int, int])


class Input(Protocol):
    @property
    def name(self) -> str: ...
    def identity(self) -> object: ...
    def shared(self, folder: Path) -> Self: ...


class Job:
    def __init__(self, cluster: Cluster, staging: Staging, inputs: Mapping[str, Input], reporter: Reporter) -> None:
        self.store, self.scratch = staging.store, Scratch(staging.scratch)
        self._cluster, self._reporter = cluster, reporter
        self._done = staging.scratch / "done"
        self._token = uuid.uuid4().hex
        self._plans: dict[int, tuple[object, Future]] = {}
        if self._done.exists():
            reporter.say("Resuming the unfinished run.")
        self._done.mkdir(parents=True, exist_ok=True)
        (self._done / "stop").unlink(missing_ok=True)
        with self.computing():
            self.shared = {name: source.shared(staging.scratch / "inputs" / name) for name, source in inputs.items()}
        self.inputs = {name: source for name, source in self.shared.items() if isinstance(source, Raster)}

    def part(self, name: str, inputs: Mapping[str, Input]) -> "Job":
        """A job within this one, with inputs, stages and scratch files of its own."""
        return Job(self._cluster, Staging(self.store, self.scratch.folder / name), inputs, self._reporter)

    def say(self, text: str) -> None:
        self._reporter.say(text)

    @contextmanager
    def computing(self, stage: str | None = None) -> Iterator[None]:
        """Within this, Dask collections are computed on the job's cluster."""
        with (
            self._reporter.stage(stage, 1) if stage else nullcontext(),
            dask.config.set(scheduler=self._cluster.client),
        ):
            yield

    def once(self, name: str, function: Callable[[], Any]) -> Any:
        """Call a function here, unless the run that is being resumed already did."""
        return _remembered(self._done / name, function)

    def plan_tiles(self, asked: tuple[int, int] | None, bytes_per_pixel: float) -> Partition:
        rasters = list(self.inputs.values())
        grid = rasters[0].grid
        strip_width = max(raster.strip_width for raster in rasters if raster.grid == grid)
        # Scratch files belong to their tiles, so a run keeps them when it is resumed on other workers.
        rows, columns = self.once("tile", lambda: choose_tile(grid, asked, self._cluster, bytes_per_pixel, strip_width))
        self._reporter.say(
            f"{grid.height} x {grid.width} pixels in tiles of {rows} x {columns}, on {self._cluster.threads} threads"
        )
        return make_tiles(grid, (rows, columns))

    def run(
        self, stage: str, function: Callable[..., Any], plan: object, tasks: Mapping[Key, tuple[Any, ...]]
    ) -> dict[Key, Any]:
        """Call `function(plan, key, *arguments)` for each task, and return the results: small JSON data."""
        if not tasks:
            return {}
        name, client = stage.replace(" ", "_"), self._cluster.client
        markers = [self._done / f"{name} {key}" for key in tasks]
        futures = client.map(
            _run_task,
            markers,
            [_Call(function, key, arguments) for key, arguments in tasks.items()],
            key=[(f"{name}-{self._token}", index) for index in range(len(tasks))],
            plan=self._sent(plan),
        )
        results = {}
        try:
            with self._reporter.stage(stage, len(futures)) as advance:
                # Gathered here: `as_completed` would wait for ever on a result that it fails to fetch.
                for batch in as_completed(futures, loop=client.loop).batches():
                    for future, result in zip(batch, client.gather(batch), strict=True):
                        if isinstance(result, InputError | OSError):
                            raise result
                        results[future.key] = result
                        advance()
        except BaseException:
            # Cancelling would leave running tasks to write into folders that are about to go.
            (self._done / "stop").touch()
            with client.as_current():
                wait(futures)
            raise
        return {key: results[future.key] for key, future in zip(tasks, futures, strict=True)}

    def _sent(self, plan: object) -> Future:
        """The plan on the cluster, sent once however many tasks use it."""
        if id(plan) not in self._plans:
            key = f"plan-{self._token}-{len(self._plans)}"
            self._plans[id(plan)] = plan, self._cluster.client.submit(_unpack, _Call(_unpack, plan, ()), key=key)
        return self._plans[id(plan)][1]


@contextmanager
def start_job(
    out: Path | None,
    command: str,
    settings: Mapping[str, object],
    inputs: Mapping[str, Input],
    resources: Resources,
    overwrite: bool,
    beside: Location | None = None,
) -> Iterator[Job]:
    """Run on a cluster, and put the store in place if all went well. The first input sets the grid.

    Without `out` the work is done in a temporary folder, and nothing is kept. That folder lies `beside` another
    output if there is one, where all workers can see it.
    """
    if out:
        check_destination(out, overwrite)
    identities = {name: raster.identity() for name, raster in inputs.items()}
    facts = json.dumps(
        [version("hydroscale"), command, settings, identities, str(resources.tile), str(resources.memory)]
    )
    reporter = Reporter(resources.progress)
    with (
        nullcontext("")
        if out
        else TemporaryDirectory(prefix="hydroscale-", dir=beside and Path(beside).absolute().parent) as spare,
        connect(resources) as cluster,
        staged(out or Path(spare, "work"), hashlib.sha256(facts.encode()).hexdigest()[:16], overwrite) as staging,
    ):
        reporter.say(f"Dashboard: {cluster.dashboard}")
        names = {name: raster.name for name, raster in inputs.items()}
        for name, source in names.items():
            reporter.say(f"{name}: {source}")
        job = Job(cluster, staging, inputs, reporter)
        job.once("store", lambda: create_store(job.store, command, settings, names))
        yield job
    if out:
        reporter.say(f"Wrote {out}")


class _Call:
    """Keeps Dask from searching arguments for tasks and collections."""

    def __init__(self, function: Callable[..., Any], subject: object, arguments: tuple[Any, ...]) -> None:
        self.function, self.subject, self.arguments = function, subject, arguments


def _unpack(call: _Call) -> object:
    return call.subject


def _run_task(marker: Path, call: _Call, plan: object) -> Any:
    """Errors that the user can mend are returned, since Dask would log a traceback for a raised one."""
    if not marker.parent.is_dir():
        return InputError(
            f"A worker cannot see {marker.parent}. "
            "Put the inputs and the output on a file system that all workers share."
        )
    if marker.with_name("stop").exists():
        return None
    try:
        return _remembered(marker, lambda: call.function(plan, call.subject, *call.arguments))
    except (InputError, OSError) as error:
        # A new error leaves its causes behind. Those from GDAL cannot be unpickled.
        return InputError(str(error)) if isinstance(error, InputError) else OSError(str(error))


def _remembered(marker: Path, function: Callable[[], Any]) -> Any:
    if not marker.exists():
        write_whole(marker, json.dumps(function()).encode())
    return json.loads(marker.read_text())
