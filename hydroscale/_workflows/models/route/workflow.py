"""The stages of `route`, in order."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import xarray as xr

from hydroscale._base import InputError, Location, RunOptions, Source, warn
from hydroscale._engine.runtime import (
    CELL,
    Domain,
    Files,
    Job,
    Loop,
    Stage,
    Step,
    Workflow,
    files_among,
    output_or_spare,
    start_run,
)
from hydroscale._hydrology.rivers import (
    ChannelOptions,
    Cut,
    Opened,
    WidthOptions,
    collect,
    collect_cells,
    gather_widths,
    warn_of_mending,
)
from hydroscale._io import check_file
from hydroscale._io.runoff import Runoff, open_runoff
from .gauges import choose_gauges, warn_of_unrouted
from .output import FILE, Hydrographs, write_discharge
from .waves import DISCHARGE, HOUR, RIVERS, ROOTS, SHARES, Routing, build_rivers, run_span

EVENT_HOURS, LATER_HOURS, GRIDDED_HOURS = 15 * 24, 5 * 24, 90 * 24  # of one task
NANOSECONDS_PER_HOUR = 200  # of one cell, if it is a river
LONGEST_EVENT = 3650 * 24
OUTSIDE_SHARE = 1e-6  # of the area: more than this is inflow, and not rounding


@dataclass(frozen=True)
class RouteOptions:
    runoff: "Source | None"
    var: str | None
    units: str | None
    stamps: str
    channels: ChannelOptions
    widths: WidthOptions
    cut: Cut


def route_runoff(
    opened: Opened, asked: RouteOptions, out: Location | None, overwrite: bool, options: RunOptions
) -> xr.Dataset:
    check_file(out, (".nc", ".nc4"), overwrite)
    with output_or_spare(out, FILE, options) as path:
        _write_routing(opened, asked, Files({FILE: path}, overwrite), options)
        with xr.open_dataset(path.absolute()) as result:
            return result.load() if out is None else result


def _write_routing(opened: Opened, asked: RouteOptions, files: Files, options: RunOptions) -> None:
    opened.need_level("`route`")
    opened.check_points()
    asked.channels.need_slopes(opened)
    whole = opened.network(options.tile)
    runoff = _open_runoff(asked, whole.axes.crs)
    hours = int(runoff.edges[-1] // HOUR) if runoff else EVENT_HOURS + LATER_HOURS
    routing = replace(ROUTE, time=hours * NANOSECONDS_PER_HOUR * CELL, output=hours * 4 * CELL)
    spans = Loop[Routing]([routing], expected_rounds=math.ceil(hours / GRIDDED_HOURS) + (not runoff))
    steps: list[Step[Any]] = [collect_cells, gather_widths, build_rivers, spans, write_discharge]
    sources = [*opened.sources, *files_among(asked.runoff, asked.widths.lakes)]
    workflow = Workflow(steps, Domain.of_axes(whole.axes, has_cells=True))
    with start_run(Job("route", files, [workflow], settings=asked, sources=sources), options) as run:
        network, window, is_cut = asked.cut.apply(whole)
        collect(run, network, is_cut, opened.name)
        widths = asked.widths.settle(run, network.axes, "rivwth" in network.data)
        context = Routing(network.axes, asked.channels, widths, runoff and run.share({"runoff": runoff})["runoff"])
        run.execute([build_rivers], context)
        _check_rivers(opened.name, asked.channels, built := _groups_with_rivers())
        run.execute([spans], context)
        hours, volumes = _sum_up(runoff, ROUTE.rounds())
        attributes = {
            "runoff": runoff.name if runoff else "the 10-day triangular event of Eilander et al. (2021)",
            **{name: getattr(asked.channels, name) for name in ("min_area", "min_slope", "manning")},
            "width_law": list(widths.law),
            **{name: _total(built, name) for name in ("widths_filled", "slopes_raised")},
            **volumes,
        }
        counts = {group: facts["cells"] for group, facts in built.items()}
        gauges = choose_gauges(opened.points, (network, window) if asked.cut.is_asked else None)
        routed = Hydrographs(context, counts, hours, (window.top, window.left), attributes, gauges)
        run.execute([write_discharge], routed)
        if gauges is not None:
            warn_of_unrouted(write_discharge.result(), len(gauges))
        run.summary.append(
            f"{sum(counts.values())} river cells for {hours} hours. {attributes['widths_filled']} widths are "
            f"{widths.law[0]:g} * area^{widths.law[1]:g}, and {attributes['slopes_raised']} slopes the floor."
        )


def _groups_with_rivers() -> dict[int, Any]:
    return {group: facts for group, facts in build_rivers.results().items() if facts["cells"]}


def _next_span(routing: Routing) -> dict[int, tuple[list[int], Any]]:
    """Give each group the hours of the next span, unless the runoff has ended or the event has passed."""
    done = ROUTE.rounds()
    if done and all(result["has_passed"] for result in done[-1].values()):
        return {}
    hours = next(islice(_spans(routing.runoff), len(done), None), None)
    return {group: (hours, facts.get("window")) for group, facts in _groups_with_rivers().items() if hours}


ROUTE = Stage("route", run_span, tasks=_next_span, reads=[RIVERS, SHARES, ROOTS], writes=[ROOTS], updates=[DISCHARGE])


def _open_runoff(asked: RouteOptions, crs: Any) -> Runoff | None:
    if asked.runoff is None:
        if asked.var or asked.units:
            raise InputError("--var and --runoff-units describe --runoff. Give that too, or leave them out.")
        return None
    runoff = open_runoff(asked.runoff, asked.var, asked.units, asked.stamps, crs)
    if runoff.start is None or runoff.edges[-1] < HOUR:
        raise InputError(f"{runoff.name} is no series of an hour or more. Give runoff with two or more time steps.")
    return runoff


def _check_rivers(name: str, channels: ChannelOptions, built: dict[int, Any]) -> None:
    if not built:
        raise InputError(f"No cell of {name} drains {channels.min_area:g} km2, so it has no river. Lower --min-area.")
    if (outside := _total(built, "outside")) > OUTSIDE_SHARE * _total(built, "area"):
        warn(
            f"{outside / 1e6:.6g} km2 drain in from outside. That land gets the runoff of the cell where it enters, "
            "with no delay. Route whole basins to avoid this."
        )


def _sum_up(runoff: Runoff | None, spans: list[dict[int, Any]]) -> tuple[int, dict[str, float]]:
    """Give the hours that were run, and the water balance over them."""
    if runoff:
        warn_of_mending(runoff.name, *(max(_total(span, key) for span in spans) for key in ("missing", "negative")))
    names = {"runoff": "runoff_volume", "outflow": "outflow_volume", "stored": "storage_change"}
    hours = next(islice(_spans(runoff), len(spans) - 1, None))[1]
    return hours, {name: sum(_total(span, key) for span in spans) for key, name in names.items()}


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
