"""The stages of `route`."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydroscale._base.errors import InputError, InputWarning
from hydroscale._engine.job import Job, start_job
from hydroscale._engine.resources import Resources
from hydroscale._hydrology.rivers.cells import Cut, collect
from hydroscale._hydrology.rivers.channels import Channels
from hydroscale._hydrology.rivers.runoff import warn_of_mending
from hydroscale._hydrology.rivers.stores import Opened
from hydroscale._hydrology.rivers.widths import WidthRequest
from hydroscale._io.rasters.runoff import Runoff, open_runoff
from hydroscale._workflows.models.route.output import write_discharge
from hydroscale._workflows.models.route.waves import HOUR, Plan, build_rivers, run_span

EVENT_HOURS, LATER_HOURS, GRIDDED_HOURS = 15 * 24, 5 * 24, 90 * 24  # of one task
LONGEST_EVENT = 3650 * 24
OUTSIDE_SHARE = 1e-6  # of the area: more than this is inflow, and not rounding


@dataclass(frozen=True)
class Request:
    runoff: Any
    var: str | None
    units: str | None
    stamps: str
    channels: Channels
    widths: WidthRequest
    cut: Cut


def write_routing(opened: Opened, out: Path, request: Request, resources: Resources) -> None:
    opened.need_level("`route`")
    request.channels.need_slopes(opened)
    whole = opened.network(resources.tile)
    runoff = _open_runoff(request, whole.axes.crs)
    with start_job(None, "route", {}, {"runoff": runoff} if runoff else {}, resources, False, beside=out) as job:
        with job.computing():
            network, window, is_cut = request.cut.apply(whole)
        groups, measured = collect(job, network, is_cut, opened.name)
        widths = request.widths.settle(measured, network.axes, "rivwth" in network.data)
        plan = Plan(groups, request.channels, widths, runoff and job.shared["runoff"])  # type: ignore[arg-type]
        built = job.run("build rivers", build_rivers, plan, groups.tasks)
        built = {group: facts for group, facts in built.items() if facts["cells"]}
        _check_rivers(opened.name, request.channels, built)
        hours, volumes = _run(job, plan, built)
        attributes = {
            "runoff": runoff.name if runoff else "the 10-day triangular event of Eilander et al. (2021)",
            **{name: getattr(request.channels, name) for name in ("min_area", "min_slope", "manning")},
            "width_law": list(widths.law),
            **{name: _total(built, name) for name in ("widths_filled", "slopes_raised")},
            **volumes,
        }
        counts, draft = {group: facts["cells"] for group, facts in built.items()}, job.scratch.folder / "discharge.nc"
        write_discharge(draft, plan, counts, hours, (window.top, window.left), attributes)
        draft.replace(out)
        job.say(
            f"{sum(counts.values())} river cells for {hours} hours. {attributes['widths_filled']} widths are "
            f"{widths.law[0]:g} * area^{widths.law[1]:g}, and {attributes['slopes_raised']} slopes the floor."
        )
        job.say(f"Wrote {out}")


def _open_runoff(request: Request, crs: Any) -> Runoff | None:
    if request.runoff is None:
        if request.var or request.units:
            raise InputError("--var and --runoff-units describe --runoff. Give that too, or leave them out.")
        return None
    runoff = open_runoff(request.runoff, request.var, request.units, request.stamps, crs)
    if runoff.start is None or runoff.edges[-1] < HOUR:
        raise InputError(f"{runoff.name} is no series of an hour or more. Give runoff with two or more time steps.")
    return runoff


def _check_rivers(name: str, channels: Channels, built: dict[int, Any]) -> None:
    if not built:
        raise InputError(f"No cell of {name} drains {channels.min_area:g} km2, so it has no river. Lower --min-area.")
    if (outside := _total(built, "outside")) > OUTSIDE_SHARE * _total(built, "area"):
        warnings.warn(
            f"{outside / 1e6:.6g} km2 drain in from outside. That land gets the runoff of the cell where it enters, "
            "with no delay. Route whole basins to avoid this.",
            InputWarning,
            stacklevel=2,
        )


def _run(job: Job, plan: Plan, built: dict[int, Any]) -> tuple[int, dict[str, float]]:
    """Returns the hours that were run, and the water balance over them."""
    spans = []
    for span, hours in enumerate(_spans(plan.runoff)):
        tasks = {group: (span, hours, facts.get("window")) for group, facts in built.items()}
        spans.append(job.run(f"route to day {hours[1] / 24:.4g}", run_span, plan, tasks))
        if all(result["has_passed"] for result in spans[-1].values()):
            break
    if plan.runoff:
        warn_of_mending(
            plan.runoff.name, *(max(_total(span, key) for span in spans) for key in ("missing", "negative"))
        )
    names = {"runoff": "runoff_volume", "outflow": "outflow_volume", "stored": "storage_change"}
    return hours[1], {name: sum(_total(span, key) for span in spans) for key, name in names.items()}


def _spans(runoff: Runoff | None) -> Iterator[list[int]]:
    if runoff:
        last = int(runoff.edges[-1] // HOUR)
        yield from ([hour, min(hour + GRIDDED_HOURS, last)] for hour in range(0, last, GRIDDED_HOURS))
        return
    yield [0, EVENT_HOURS]
    yield from ([hour, hour + LATER_HOURS] for hour in range(EVENT_HOURS, LONGEST_EVENT, LATER_HOURS))
    raise InputError("The wave has not passed in ten years. Check --manning, --min-slope and the widths.")


def _total(results: dict[int, Any], name: str) -> Any:
    return sum(result[name] for result in results.values())
