"""Plan the steps of a config, and carry them out on one cluster."""

import json
import shutil
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path, PurePath
from typing import Any

import dask
from distributed import Client, performance_report

from hydroscale._app.run import outputs, queues
from hydroscale._app.run.config import Config, Step, place_of
from hydroscale._app.run.costs import Cost
from hydroscale._app.run.ledger import DONE, FRESH, Ledger
from hydroscale._app.run.schema import FUNCTIONS
from hydroscale._app.run.survey import Survey
from hydroscale._base.errors import InputError, InputWarning
from hydroscale._engine.clusters import LOOPBACK, connect, current_client
from hydroscale._engine.progress import Reporter
from hydroscale._engine.resources import Capacity, Resources
from hydroscale._engine.staging import WORK, digest, locked
from hydroscale._io.files import check_file, write_whole
from hydroscale._workflows.coarse.evaluate.printing import as_json, as_text


@dataclass(frozen=True)
class Planned:
    step: Step
    cost: Cost
    stamp: str
    is_done: bool
    overwrite: bool


@dataclass(frozen=True)
class Run:
    config: Config
    resources: Resources

    @property
    def folder(self) -> Path:
        """For the ledger, and for work that has no local output to lie beside."""
        return Path(self.config.run.work, f"{PurePath(self.config.name).name}.partial").absolute()

    @property
    def ledger(self) -> Ledger:
        return Ledger(self.folder / "work")

    def plan(self) -> tuple[list[Planned], Capacity]:
        """Writes nothing."""
        how, capacity = self.config.run, self._capacity()
        check_file(how.performance_report, (".html", ".htm"), overwrite=True)
        survey, plan, made = Survey(how.tile, capacity), [], version("hydroscale")
        for step in self.config.steps:
            with _naming(self.config, step), warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # the step itself will give them
                cost, identity = survey.of(step)
                stamp = digest(json.dumps([made, step.command, step.options, identity]))
                state = self.ledger.state(stamp)
                is_done = state == DONE and not outputs.is_free(step)
                overwrite = how.overwrite or state == FRESH
                outputs.check_output(step, overwrite or is_done)
            plan.append(Planned(step, cost, stamp, is_done, overwrite))
            made = stamp if step.command in ("derive", "upscale") else made
        with dask.config.set({WORK: str(self.ledger.folder)}):
            outputs.check_fit([(own.step, own.cost) for own in plan if not own.is_done], capacity, self.folder)
        return plan, capacity

    def carry_out(self, plan: list[Planned]) -> list[float]:
        """Returns the seconds of each step."""
        reporter, seconds = Reporter(self.resources.progress), []
        with locked(self.folder, Path(self.config.name)), dask.config.set({WORK: str(self.ledger.folder)}):
            with self._cluster():
                for planned in plan:
                    start = time.monotonic()
                    reporter.say(f"[{planned.step.label}]{' was done by the interrupted run' * planned.is_done}")
                    if not planned.is_done:
                        self._take(planned, reporter)
                    seconds.append(time.monotonic() - start)
            shutil.rmtree(self.ledger.folder)
        return seconds

    def _take(self, planned: Planned, reporter: Reporter) -> None:
        step, options, how = planned.step, dict(planned.step.options), self.config.run
        place = f"{options['out'] and place_of(options['out'])} {options.get('to', '')}"
        is_fresh = outputs.is_free(step) or self.ledger.state(planned.stamp) == FRESH
        self.ledger.note(planned.stamp, FRESH if is_fresh else None, place)
        options |= {"tile": how.tile, "memory": how.memory, "progress": self.resources.progress}
        with _naming(self.config, step):
            if step.command == "evaluate":
                out = options.pop("out")
                _show_scores(FUNCTIONS["evaluate"](options.pop("stores"), **options), out, reporter)
            else:
                stores = options.pop("stores", [])
                result = FUNCTIONS[step.command](*stores, **options, overwrite=planned.overwrite)
                if step.command == "export":
                    reporter.say(f"{result.to_string()}\nWrote {len(result.attrs['files'])} files in {options['out']}")
        self.ledger.note(planned.stamp, DONE, place)

    def _capacity(self) -> Capacity:
        if self.config.cluster:
            return queues.capacity_of(self.config.cluster)
        if not self.resources.scheduler and not current_client():
            return self.resources.local
        if self.config.run.dashboard:
            raise InputError("A cluster that is joined has its own dashboard. Leave out `dashboard`.")
        with connect(self.resources) as cluster:
            return cluster.capacity

    @contextmanager
    def _cluster(self) -> Iterator[None]:
        how = self.config.run
        with ExitStack() as stack:
            client: Client
            if self.config.cluster:
                client = stack.enter_context(queues.queued(self.config.cluster, how.dashboard or LOOPBACK))
            else:
                is_profiled = bool(how.performance_report)
                client = stack.enter_context(connect(self.resources, how.dashboard or LOOPBACK, is_profiled)).client
            stack.enter_context(client.as_current())
            if how.performance_report:
                Path(how.performance_report).parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(performance_report(how.performance_report, mode="inline"))
            yield


@contextmanager
def _naming(config: Config, step: Step) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{config.name}, [{step.label}]: {error}") from None


def _show_scores(scores: Any, out: str | None, reporter: Reporter) -> None:
    reporter.say(as_text(scores))
    if out:
        Path(out).parent.mkdir(parents=True, exist_ok=True)
        named = scores.rename(index=lambda name: f"'{name}" if name[0] in "=+-@" else name)  # never a formula
        write_whole(Path(out), (as_json(scores) if out.lower().endswith(".json") else named.to_csv()).encode())
