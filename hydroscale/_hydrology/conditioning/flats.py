"""Steepest descent, and the flats that it leaves, which are solved across seams until nothing changes."""

from functools import partial

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import PIXEL, Loop, Map, Product, Shuffle, Stage, make_records, stage
from hydroscale._grid import rows_of
from hydroscale._kernels.network import d8
from hydroscale._kernels.terrain import descent
from hydroscale._kernels.terrain.flats import (
    FAR,
    FLAT,
    OFFER,
    ON_CHANNEL,
    SHORE_REACH,
    relax,
    step_weights,
    survey_flats,
)
from hydroscale._kernels.terrain.shores import spread_distances
from .channels import CHANNELS, forced_within
from .dem import ELEVATION, HEIGHTS, TiledDem, heights

# All flats are solved before the sub-basins are connected. Those with no way out then get one, and are solved again.
FLATS, LAKES = Product("flats", FLAT, by="tile", size=0.05 * PIXEL), Product("lakes", FLAT, by="tile")
DESCENT = Product("descent", np.uint8, by="tile", size=PIXEL)  # codes, with a ring around them
OFFERS = Shuffle("offers", OFFER, by="tile")  # of cheaper paths, from the flats that changed beyond a seam
CHANGED, UNCHANGED = 0, -1  # in the field `round`
PLACE_BITS = 48
OFF_CHANNEL = 4  # times the usual cost, so that not even a wide meander is cut off


@stage(tasks=ELEVATION.keys, reads=[*HEIGHTS, CHANNELS], writes=[DESCENT, FLATS, OFFERS], time=35 * PIXEL)
def descend(dem: TiledDem, tile: int, channels: Map | None = None) -> None:
    """Find the steepest descent, and the paths over flats. On those, flow keeps to the pixels that `channels` marks."""
    padded = dem.padded(tile)
    wide = padded.window.grown(SHORE_REACH + 1)
    ground = heights().read_window(dem, wide.grown(1))
    codes = descent.descend(ground, rows_of(dem.step_lengths, wide))
    rows, columns, forced = forced_within(dem, wide)
    codes[rows, columns] = forced["code"]
    DESCENT.write(tile, np.pad(codes[padded.window.slices_in(wide)], 1, constant_values=d8.OUTSIDE))

    codes = np.pad(codes, 1, constant_values=d8.OUTSIDE)
    pixels, distances = np.flatnonzero(codes == d8.SINK), np.full(codes.shape, FAR, np.int16)
    neighbours, ways_out = survey_flats(ground, codes, pixels, distances)
    is_flat = (neighbours | ways_out) > 0
    spread_distances(distances, pixels[is_flat])
    rows, columns = np.divmod(pixels, codes.shape[1])
    rows, columns = rows + wide.top - 1, columns + wide.left - 1
    is_own = is_flat & padded.window.holds(rows, columns)
    places, shore = (rows * dem.grid.width + columns)[is_own], distances.ravel()[pixels[is_own]]
    flats = make_records(
        FLAT,
        pixel=padded.pixels(places),
        rank=1 + places + ((FAR - shore.astype(np.int64)) << PLACE_BITS),
        weight=step_weights(shore),
        neighbours=neighbours[is_own],
        code=d8.SINK,
    )
    if channels:
        is_channel = channels.read_window(dem, padded.window.grown(1)).ravel()[flats["pixel"]]
        flats["weight"] = np.where(is_channel, ON_CHANNEL, OFF_CHANNEL * flats["weight"])
    nodes, directions = _set_bits(ways_out[is_own])
    _relax_tile(dem, tile, FLATS, flats, nodes, make_records(OFFER, code=directions))


def draining(name: str, product: Product) -> Loop[TiledDem]:
    """Declare the rounds in which tiles take up offers and make new ones, until no flat changes."""
    take_offers = partial(_take_offers, product=product)
    return Loop(
        [Stage(f"drain {name}", take_offers, tasks=OFFERS.keys, reads=[OFFERS], writes=[OFFERS], updates=[product])]
    )


def start_lakes(dem: TiledDem, tile: int, codes: Array) -> None:
    """Lead each flat that had no way out to the one pixel that leaves it in the connected `codes`, or is its sink."""
    flats = FLATS.read(tile)
    lakes = flats[flats["rank"] > 0]
    lakes["code"] = codes.ravel()[lakes["pixel"]]
    stays = lakes["neighbours"] >> lakes["code"] & 1
    lakes["rank"], lakes["cost"], lakes["round"] = stays, 0, np.where(stays, UNCHANGED, CHANGED)
    _relax_tile(dem, tile, LAKES, lakes, np.empty(0, np.int64), np.empty(0, OFFER))


def with_flats(codes: Array, flats: Array) -> Array:
    """Give the flats of a tile their directions among its codes."""
    codes.ravel()[flats["pixel"]] = flats["code"]
    return codes


def _take_offers(dem: TiledDem, tile: int, product: Product) -> None:
    flats, offers = product.read(tile), OFFERS.receive(tile)
    flats["round"] = UNCHANGED
    _relax_tile(
        dem, tile, product, flats, flats["pixel"].searchsorted(dem.padded(tile).pixels(offers["place"])), offers
    )


def _relax_tile(dem: TiledDem, tile: int, product: Product, flats: Array, nodes: Array, offers: Array) -> None:
    """Spread offers through a tile's flats, and make new ones from the pixels of its rim that changed."""
    padded = dem.padded(tile)
    relax(flats, nodes, offers, rows_of(dem.step_lengths, padded.window), padded.shape[1], CHANGED)
    product.write(tile, flats)
    changed = flats[flats["round"] == CHANGED]
    changed = changed[np.isin(changed["pixel"], padded.rim())]
    senders, directions = _set_bits(changed["neighbours"])
    targets = changed["pixel"][senders] + d8.offsets(padded.shape[1])[directions]
    offers = make_records(
        OFFER,
        place=padded.places(targets),
        rank=changed["rank"][senders],
        cost=changed["cost"][senders],
        code=(directions + 4) % 8,
    )[~padded.holds(targets)]
    OFFERS.send(dem.tiles_of(offers["place"]), offers)


def _set_bits(masks: Array) -> tuple[Array, Array]:
    """Give the index of its mask and the direction, for each bit that is set."""
    return np.divmod(np.flatnonzero(np.unpackbits(masks.astype(np.uint8), bitorder="little")), 8)
