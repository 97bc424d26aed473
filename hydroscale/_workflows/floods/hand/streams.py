"""Mark the streams of each tile, and cut them into pieces: stretches without a confluence, a seam or a new label."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hydroscale._base.errors import InputError, InputWarning
from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.old_drainage import Drainage, accumulate_tile, row_loads
from hydroscale._engine.scratch import make_records
from hydroscale._grid.windows import Window
from hydroscale._io.rasters.raster import Raster
from hydroscale._kernels.network import d8, forest
from hydroscale._workflows.floods.hand.directions import aim_tile
from hydroscale._workflows.floods.hand.drops import start_bases
from hydroscale._workflows.floods.hand.plan import HandPlan

if TYPE_CHECKING:
    from hydroscale._workflows.floods.hand.features import Labeller

MOST_INNER = 0.2  # of the pixels of a mask
# A pixel owns the step out of it. `before` is the length of its piece above it.
STREAM = np.dtype([("pixel", "i4"), ("piece", "i4"), ("before", "i8"), ("step", "i8"), ("area", "i8")])
# `target` is the place after the last, or the last itself at an end. `fit` tells how well the label fits.
PIECE = np.dtype([(name, "i8") for name in ("first", "last", "target", "length", "area", "label", "fit")])


@dataclass(frozen=True)
class StreamLoads:
    """Area and, if streams start from them, channel heads."""

    plan: HandPlan
    has_heads: bool

    @property
    def count(self) -> int:
        return 1 + self.has_heads

    def of_tile(self, tile: int, window: Window) -> Iterator[Array]:
        yield row_loads(self.plan.pixel_areas, window)
        if self.has_heads:
            padded, places = self.plan.padded(tile), self.plan.scratch.load("heads", 0, np.int64)
            heads = np.zeros(padded.shape, np.int64)
            heads.ravel()[padded.pixels(places[self.plan.tiles_of(places) == tile])] = 1
            yield heads


@dataclass(frozen=True)
class Tracing:
    plan: HandPlan
    drainage: Drainage
    angles: Raster | None
    labeller: Labeller | None


def read_mask(job: Job, plan: HandPlan, mask: Raster, land: list[int]) -> None:
    streams, inner = np.sum([*job.run("read streams", _read_tile, (plan, mask), dict.fromkeys(land, ())).values()], 0)
    if not streams:
        raise InputError(f"{mask.name} has no stream on the DEM. Give a mask that is above 0 on streams.")
    if inner > MOST_INNER * streams:
        warnings.warn(
            f"The streams of {mask.name} are several pixels wide, so they give many reaches side by side. "
            "Check that it is 0 or no data elsewhere. For rating curves, give centre lines or use --heads.",
            InputWarning,
            stacklevel=2,
        )


def _read_tile(task: tuple[HandPlan, Raster], tile: int) -> tuple[int, int]:
    """The number of stream pixels, and of those that have streams on all four sides."""
    plan, mask = task
    wide = plan.tiles.window(tile).grown(1)
    marks = np.isfinite(plan.elevation.read(wide)) & (mask.read_values(wide) > 0)
    plan.streams.save(tile, is_stream := marks[1:-1, 1:-1])
    is_inner = is_stream & marks[:-2, 1:-1] & marks[2:, 1:-1] & marks[1:-1, :-2] & marks[1:-1, 2:]
    return int(np.count_nonzero(is_stream)), int(np.count_nonzero(is_inner))


def trace_tile(task: Tracing, tile: int) -> int:
    """Returns the largest upstream area."""
    plan, flow, window = task.plan, accumulate_tile(task.drainage, tile), task.plan.tiles.window(tile)
    areas, *heads = (totals[1:-1, 1:-1] for totals in flow.totals)
    is_land = flow.codes[1:-1, 1:-1] != d8.NODATA
    if heads or plan.settings.min_area is not None:
        plan.streams.save(tile, is_land & (heads[0] > 0 if heads else areas >= plan.stream_area))
    is_stream, heights = plan.streams.read(window).view(bool), plan.ground.elevation.read(window.grown(1))
    start_bases(plan, tile, heights[1:-1, 1:-1], aim_tile(plan, tile, flow.codes, heights, task.angles), is_stream)
    _cut_pieces(task, tile, flow.codes, flow.totals[0].ravel(), np.flatnonzero(np.pad(is_stream, 1)))
    return int(areas.max(where=is_land, initial=0))


def _cut_pieces(task: Tracing, tile: int, codes: Array, areas: Array, pixels: Array) -> None:
    plan, padded, own = task.plan, task.plan.padded(tile), np.arange(pixels.size)
    directions, places = codes.ravel()[pixels], padded.places(pixels)
    targets = pixels + d8.offsets(codes.shape[1])[directions]
    steps = step_lengths_of(plan, padded.rows(pixels), directions)
    labels, fits = task.labeller.label(plan, places, steps) if task.labeller and own.size else (0 * own, 0 * own)
    receivers = np.searchsorted(pixels, targets).clip(max=pixels.size - 1)
    donors = np.flatnonzero((pixels[receivers] == targets) & (receivers != own))
    # Whether a pixel of the rim has more donors beyond it is for the stitching to say.
    is_plain = (np.bincount(receivers[donors], minlength=own.size) == 1) & ~np.isin(pixels, padded.rim())
    donors = donors[is_plain[receivers[donors]] & (labels[donors] == labels[receivers[donors]])]
    above, lengths = own.copy(), steps.copy()
    above[receivers[donors]] = donors
    order = forest.upstream_first(above)
    forest.sum_downstream(above, order, lengths)
    forest.sum_downstream(above, order, fits)
    firsts, lasts = forest.find_ends(above, order), np.delete(own, donors)
    numbers = np.empty_like(own)
    numbers[firsts[lasts]] = np.arange(lasts.size)
    streams = make_records(
        STREAM, pixel=pixels, piece=numbers[firsts], before=lengths - steps, step=steps, area=areas[pixels]
    )
    pieces = make_records(
        PIECE,
        first=places[firsts[lasts]],
        last=places[lasts],
        target=padded.places(targets[lasts]),
        length=lengths[lasts],
        area=areas[pixels[lasts]],
        label=labels[lasts],
        fit=fits[lasts],
    )
    plan.scratch.save("stream pixels", tile, streams)
    plan.scratch.save("pieces", tile, pieces)


def step_lengths_of(plan: HandPlan, rows: Array, codes: Array) -> Array:
    """A pixel at which flow ends has a catchment like any other, so it gets the mean of its sides for a length."""
    sides = (plan.step_lengths[rows, 0] + plan.step_lengths[rows, 2]) // 2
    return np.where(codes < d8.MOUTH, plan.step_lengths[rows, codes % d8.MOUTH], sides)
