"""The tasks of `route`. Each holds the rivers of one group of basins."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from hydroscale._engine.scratch import Scratch, make_records
from hydroscale._grid.windows import Window
from hydroscale._hydrology.rivers.cells import Groups
from hydroscale._hydrology.rivers.channels import Channels
from hydroscale._hydrology.rivers.runoff import Intake
from hydroscale._hydrology.rivers.widths import Widths
from hydroscale._io.rasters.runoff import Runoff
from hydroscale._kernels.hydraulics.kinematic_wave import advance, holdings
from hydroscale._kernels.network import forest
from hydroscale._workflows.models.route.forcing import Event, Forcing, Gridded

STEP, STEPS_PER_HOUR, HOUR = 900.0, 4, 3600
PASSED = 1e-4  # the share of the event's water that may be left in a basin
# Rivers lie upstream first. `listed` is their order in the output: by basin, and then from the mouth up.
RIVER = np.dtype(
    [(name, "i8") for name in ("place", "receiver", "listed", "basin")]
    + [(name, "f8") for name in ("x", "y", "uparea", "area", "length", "width", "slope", "holding")]
)
SHARE = np.dtype([("river", "i8"), ("cell", "i8"), ("area", "f8")])


@dataclass(frozen=True)
class Plan:
    groups: Groups
    channels: Channels
    widths: Widths
    runoff: Runoff | None

    @property
    def scratch(self) -> Scratch:
        return self.groups.scratch

    def hours_of(self, span: int) -> Scratch:
        return self.scratch.within(f"span {span}")


def build_rivers(plan: Plan, group: int) -> dict[str, Any]:
    """Land above the rivers drains at once to the first river cell on its path."""
    basins = plan.groups.load(group)
    is_river, gains = basins.cells["uparea"] >= plan.channels.min_area, basins.gains
    chosen, numbers = basins.order[is_river[basins.order]], np.full(is_river.size + 1, -1)
    numbers[chosen] = np.arange(chosen.size)
    cells, nodes = basins.cells[chosen], numbers[basins.first_among(is_river)]
    (widths, is_filled), (slopes, is_raised), drains = plan.widths.of(cells), plan.channels.slopes(cells), nodes >= 0
    rivers = make_records(
        RIVER,
        **{name: cells[name] for name in ("place", "x", "y", "uparea")},
        receiver=numbers[basins.receivers[chosen]],
        listed=np.lexsort((cells["place"], -cells["uparea"], cells["basins"])),
        basin=cells["basins"],
        area=np.bincount(nodes[drains], gains[drains], chosen.size),
        length=cells["rivlen"],
        width=widths,
        slope=slopes,
    )
    rivers["holding"] = holdings(rivers["length"], widths, slopes, plan.channels.manning)
    plan.scratch.save("rivers", group, rivers)
    facts: dict[str, Any] = {
        "cells": chosen.size,
        "widths_filled": int(is_filled.sum()),
        "slopes_raised": int(is_raised.sum()),
    }
    facts |= {"area": float(gains[drains].sum()), "outside": float((gains - basins.cells["subare"])[drains].sum())}
    if plan.runoff and chosen.size:
        places = basins.cells["place"][drains]
        intake = Intake.of(plan.runoff, plan.groups.axes, places, gains[drains], nodes[drains], chosen.size)
        entries = intake.areas.tocoo()
        plan.scratch.save("shares", group, make_records(SHARE, river=entries.row, cell=entries.col, area=entries.data))
        facts["window"] = intake.window
    return facts


def run_span(plan: Plan, group: int, span: int, hours: list[int], window: list[int] | None) -> dict[str, Any]:
    """Route from the first of the two hours to the second, and save the discharge at each hour after the first.

    Span 0 also saves that at the start. Returns volumes in m3, and whether the event has passed.
    """
    rivers = plan.scratch.load("rivers", group, RIVER)
    receivers, holding, own = rivers["receiver"].copy(), rivers["holding"].copy(), np.arange(rivers.size)
    intake, event = _load_intake(plan, group, rivers.size, window), Event(rivers["area"].copy())
    forcing: Forcing = Gridded(intake) if intake else event
    steady = forest.accumulate(receivers, own, forcing.first())
    roots = plan.hours_of(span - 1).load("roots", group, np.float64) if span else steady**0.2
    mouths, ends = np.flatnonzero(receivers == own), forest.find_ends(receivers, own)
    result: dict[str, Any] = {"runoff": 0.0, "outflow": 0.0, "stored": -(holding * roots**3).sum()}
    with plan.hours_of(span).writing("discharge", group) as file:
        if not span:
            file.write(steady[rivers["listed"]].astype(np.float32).data)
        for hour in range(hours[0] + 1, hours[1] + 1):
            for step in range((hour - 1) * STEPS_PER_HOUR, hour * STEPS_PER_HOUR):
                discharge = forcing.mean(step * STEP, (step + 1) * STEP)
                result["runoff"] += STEP * discharge.sum()
                advance(receivers, holding, roots, discharge, STEP)
                result["outflow"] += STEP * discharge[mouths].sum()
            file.write(discharge[rivers["listed"]].astype(np.float32).data)
    plan.hours_of(span).save("roots", group, roots)
    left = np.bincount(ends, holding * (roots**3 - steady**0.6) - PASSED * event.volumes)
    result["has_passed"] = not intake and bool((left <= 0).all())
    result["stored"] += (holding * roots**3).sum()
    return result | {"missing": intake.missing if intake else 0, "negative": intake.negative if intake else 0}


def _load_intake(plan: Plan, group: int, count: int, edges: list[int] | None) -> Intake | None:
    if plan.runoff is None or edges is None:
        return None
    shares, window = plan.scratch.load("shares", group, SHARE), Window(*edges)
    areas = sparse.csr_array((shares["area"], (shares["river"], shares["cell"])), (count, math.prod(window.shape)))
    return Intake(plan.runoff, window, areas)
