"""A run: stages of tasks that build one store, and that can be resumed."""

import json
import shutil
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

import dask
from distributed import Future, KilledWorker, as_completed

from hydroscale._base.errors import InputError
from hydroscale._base.types import Location
from hydroscale._engine.clusters import Cluster, connect
from hydroscale._engine.progress import Reporter
from hydroscale._engine.resources import Resources
from hydroscale._engine.scratch import Scratch
from hydroscale._engine.staging import Staging, digest, staged, temporary
from hydroscale._engine.tasks import STOP, Call, remembered, run_task, unpack
from hydroscale._engine.tiling import choose_tile, make_tiles
from hydroscale._grid.windows import Partition
from hydroscale._io.locations import as_path
from hydroscale._io.rasters.raster import Raster
from hydroscale._io.store import create_store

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
        self.aside = ThreadPoolExecutor(1)  # for work of the client that no stage need wait for
        if self._done.exists():
            reporter.say("Resuming the unfinished run.")
        self._done.mkdir(parents=True, exist_ok=True)
        (self._done / STOP).unlink(missing_ok=True)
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
        return remembered(self._done / name, function)

    def discard(self, scratch: Scratch, *topics: str) -> None:
        """Free the disk of what no later stage reads, while those stages run."""
        for topic in topics:
            self.aside.submit(shutil.rmtree, scratch.folder / topic, ignore_errors=True)

    def plan_tiles(self, asked: tuple[int, int] | None, bytes_per_pixel: float) -> Partition:
        rasters, capacity = list(self.inputs.values()), self._cluster.capacity
        grid = rasters[0].grid
        # Scratch files belong to their tiles, so a run keeps them when it is resumed on other workers.
        rows, columns = self.once("tile", lambda: choose_tile(rasters, asked, capacity, bytes_per_pixel))
        self._reporter.say(
            f"{grid.height} x {grid.width} pixels in tiles of {rows} x {columns}, on {capacity.threads} threads"
        )
        return make_tiles(grid, (rows, columns))

    def run(
        self,
        stage: str,
        function: Callable[..., Any],
        plan: object,
        tasks: Mapping[Key, tuple[Any, ...]],
        waves: Sequence[Mapping[Key, list[Key]]] = (),
    ) -> dict[Key, Any]:
        """Call `function(plan, key, *arguments)` for each task, and return the results: small JSON data.

        If tasks must wait for others, `waves` holds them all, each with those of earlier waves that it needs.
        """
        if not tasks:
            return {}
        name, client, submitted = stage.replace(" ", "_"), self._cluster.client, dict[Key, Future]()
        for wave in waves or [{key: [] for key in tasks}]:
            mapped = client.map(
                run_task,
                [self._done / f"{name} {key}" for key in wave],
                [Call(function, key, tasks[key]) for key in wave],
                [[submitted[other] for other in needed] for needed in wave.values()],
                key=[(f"{name}-{self._token}", len(submitted) + index) for index in range(len(wave))],
                plan=self._sent(plan),
            )
            submitted |= zip(wave, mapped, strict=True)
        futures = [submitted[key] for key in tasks]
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
        except KilledWorker:
            self._stop(futures)
            raise OSError(
                f"Each worker that took a task of '{stage}' died, most likely for lack of memory. Give them more"
            ) from None
        except CancelledError:
            raise OSError(f"The scheduler went away during '{stage}', or its tasks were cancelled") from None
        except BaseException:
            self._stop(futures)
            raise
        return {key: results[future.key] for key, future in zip(tasks, futures, strict=True)}

    def _stop(self, futures: list[Future]) -> None:
        """Cancelling would leave running tasks to write into folders that are about to go."""
        with suppress(OSError):  # on a full disk they fail by themselves
            (self._done / STOP).touch()
        with suppress(OSError, CancelledError):
            while not all(future.done() for future in futures) and self._cluster.client.nthreads():
                time.sleep(0.05)

    def _sent(self, plan: object) -> Future:
        """The plan on the cluster, sent once however many tasks use it."""
        if id(plan) not in self._plans:
            key = f"plan-{self._token}-{len(self._plans)}"
            # With a value for each row of the planet it is large. Scattered, it would be lost with its worker.
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}):
                self._plans[id(plan)] = plan, self._cluster.client.submit(unpack, Call(unpack, plan, ()), key=key)
        return self._plans[id(plan)][1]


@contextmanager
def start_job(
    out: Location | None,
    command: str,
    settings: Mapping[str, object],
    inputs: Mapping[str, Input],
    resources: Resources,
    overwrite: bool,
    beside: Location | None = None,
) -> Iterator[Job]:
    """Run on a cluster, and put the store in place if all went well. The first input sets the grid.

    Raises `AlreadyWritten` if an interrupted run had only that left to do.

    Without `out` nothing is kept. The work then lies `beside` another output if there is one, where all workers can
    see it.
    """
    identities = {name: source.identity() for name, source in inputs.items()}
    facts = json.dumps(
        [version("hydroscale"), command, settings, identities, str(resources.tile), str(resources.memory)]
    )
    folders = (
        staged(as_path(out), digest(facts), overwrite) if out else temporary(None if beside is None else Path(beside))
    )
    with folders as staging, connect(resources) as cluster:
        reporter = Reporter(resources.progress, staging.timings)
        reporter.say(f"Dashboard: {cluster.client.dashboard_link}")
        names = {name: source.name for name, source in inputs.items()}
        for name, source in names.items():
            reporter.say(f"{name}: {source}")
        if not cluster.client.nthreads():
            reporter.say("Waiting for workers.")
        with reporter.telling_of_compiling():
            job = Job(cluster, staging, inputs, reporter)
            job.once("store", lambda: create_store(job.store, command, settings, names))
            with job.aside:
                yield job
    if out:
        reporter.say(f"Wrote {out}")
