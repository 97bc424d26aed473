"""Reduce a tile to the pits and passes that it cannot settle by itself."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.joining import RIM
from hydroscale._engine.scratch import join, make_records
from hydroscale._grid.geodesy import AREA_PER_M2
from hydroscale._grid.padded import PaddedTile
from hydroscale._hydrology.conditioning.flats import FLATS, codes_with
from hydroscale._hydrology.conditioning.plan import Plan
from hydroscale._kernels.network import accumulation, d8
from hydroscale._kernels.terrain.passes import find_passes, open_certain_passes
from hydroscale._kernels.terrain.spanning import PASS, PIT

SEA = 0  # the label of all that drains to a mouth
ACROSS_SEAM = -2  # in place of the second pit of a pass, where the sea is -1
NO_PLACE = np.iinfo(np.int64).max


def reduce_tile(plan: Plan, tile: int, points: Array) -> None:
    """The pits that are saved, and the pixels at `points` and on the rim, are named by their number in the tile."""
    padded = plan.padded(tile)
    codes, heights = codes_with(plan, tile, "descent", FLATS), plan.conditioned.read(padded.window.grown(1))
    rim = padded.land_rim(codes)
    leavers = rim[~padded.holds(rim + d8.offsets(codes.shape[1])[codes.ravel()[rim]])]
    sinks = np.flatnonzero(codes == d8.SINK)
    labels = _label(codes, np.concatenate([sinks, leavers]))

    # Where flow leaves the tile, the real pit is no higher. With no place of its own, this one loses any tie.
    pits = make_records(
        PIT,
        place=np.concatenate([[-1], padded.places(sinks), np.full(leavers.size, NO_PLACE)]),
        height=np.concatenate([[-np.inf], heights.ravel()[sinks], heights.ravel()[leavers]]),
    )
    largest_pixel = plan.pixel_areas[padded.window.top : padded.window.bottom].max() / AREA_PER_M2
    pits["area"] = accumulation.count_labels(labels, pits.size) * largest_pixel
    known = np.union1d(rim, padded.pixels(points))
    known = known[labels.ravel()[known] >= 0]
    is_node = np.zeros(pits.size, bool)
    is_node[SEA] = is_node[labels.ravel()[known]] = True
    passes = join([find_passes(labels, heights), _passes_off_the_edge(rim, labels, heights)], PASS)
    is_left, nodes = open_certain_passes(codes, pits, passes, from_low_to_high(passes), is_node, plan.inland_volume)

    pits["area"] = np.bincount(nodes, pits["area"], pits.size)
    numbers = (np.cumsum(is_node) - 2)[nodes]
    passes = join([passes[is_left], _passes_across_seams(padded, rim, leavers, codes, labels, heights)], PASS)
    passes["place"], passes["first"] = padded.places(passes["place"]), numbers[passes["first"]]
    passes["second"] = np.where(passes["second"] < 0, ACROSS_SEAM, numbers[passes["second"].clip(0)])
    plan.scratch.save("spilled", tile, codes)
    plan.scratch.save("pits", tile, pits[is_node][1:])
    plan.scratch.save("passes", tile, passes)
    rim_records = make_records(RIM, place=padded.places(known), departure=numbers[labels.ravel()[known]])
    plan.scratch.within("pit rims").save("rim", tile, rim_records)


def from_low_to_high(passes: Array) -> Array:
    """The order of the passes. Three sorts of one key each take a third of the time of `np.lexsort`."""
    directions = passes["direction"]
    by_position = np.argsort((directions & 1) << 60 | passes["place"] << 4 | directions)
    # The bits of a float sort as it does, once those of negative numbers are flipped.
    top, foot = (passes[field].view(np.int32).astype(np.int64) for field in ("top", "foot"))
    top, foot = (bits ^ (bits >> 31 & 0x7FFFFFFF) for bits in (top, foot))
    ranks = np.unique((top << 32) + foot, return_inverse=True)[1]
    return by_position[np.sort(ranks[by_position] << 32 | np.arange(passes.size)) & 0xFFFFFFFF]


def _label(codes: Array, ends: Array) -> Array:
    """The sub-basin of each pixel: SEA, or one more than the index of its end. It is -1 off the land."""
    labels = np.subtract(codes == d8.MOUTH, 1, dtype=np.int32)
    labels.ravel()[ends] = np.arange(1, ends.size + 1)
    accumulation.spread_upstream(codes, accumulation.land_in_order(codes), labels)
    return labels


def _passes_off_the_edge(rim: Array, labels: Array, heights: Array) -> Array:
    around = heights.ravel()[np.add.outer(rim, d8.offsets(labels.shape[1])[:8])]
    edge = rim[(around == np.inf).any(axis=1)]
    return make_records(
        PASS,
        place=edge,
        first=labels.ravel()[edge],
        second=SEA,
        top=heights.ravel()[edge],
        direction=d8.MOUTH,
        foot=-np.inf,
    )


def _passes_across_seams(
    padded: PaddedTile, rim: Array, leavers: Array, codes: Array, labels: Array, heights: Array
) -> Array:
    """Each pair of pixels belongs to the tile of the one that comes first. Where flow crosses, it is open already."""
    pixels, directions = np.repeat(rim, 4), np.tile(np.arange(4), rim.size)
    others = pixels + d8.offsets(codes.shape[1])[directions]
    here, there = heights.ravel()[pixels], heights.ravel()[others]
    passes = make_records(
        PASS, place=pixels, direction=directions, top=np.maximum(here, there), foot=np.minimum(here, there)
    )
    flowing = make_records(
        PASS, place=leavers, direction=codes.ravel()[leavers], top=-np.inf, foot=heights.ravel()[leavers]
    )
    passes = join([passes[~padded.holds(others) & np.isfinite(there)], flowing], PASS)
    passes["first"], passes["second"] = labels.ravel()[passes["place"]], ACROSS_SEAM
    return passes
