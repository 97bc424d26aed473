"""Cut the channels of a user's edits into the DEM."""

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import Product, make_records, stage
from hydroscale._grid import Window
from hydroscale._kernels.network import d8, forest
from .dem import CONDITIONED, ELEVATION, HEIGHTS, TiledDem

CHANNEL_DEPTH = 20  # m, that of permanent water
# The last pixel of a channel has the code SINK, and flows on as the terrain has it.
CHANNELS = Product("channels", [("place", "i8"), ("code", "i4"), ("height", "f4")], by="run")


@stage(reads=HEIGHTS, writes=[CHANNELS])
def lay_channels(dem: TiledDem) -> list[int]:
    """Give the channels beds that fall all the way to their ends, so that no loop can form. Returns their tiles."""
    places, receivers = dem.edits.link_channels()
    points = np.divmod(places, dem.grid.width)
    ground, own = CONDITIONED.read_points(dem, *points), np.arange(places.size)
    is_land = ~np.isnan(ground)
    receivers = np.where(is_land & is_land[receivers], receivers, own)
    order = forest.upstream_first(receivers)
    beds = np.minimum(ground, ELEVATION.read_points(dem, *points) - CHANNEL_DEPTH)
    for node in order.tolist():
        beds[receivers[node]] = min(beds[receivers[node]], beds[node])
    for node in order[::-1].tolist():
        lowest = np.nextafter(beds[receivers[node]], np.float32(np.inf))
        beds[node] = ground[node] if receivers[node] == node else max(beds[node], lowest)
    drawn = [dem.edits.links.get(place, (d8.SINK,))[0] for place in places.tolist()]
    codes = np.where(receivers == own, d8.SINK, drawn)
    CHANNELS.write(0, make_records(CHANNELS.dtype, place=places, code=codes, height=beds)[is_land])
    return np.unique(dem.tiles_of(places[is_land])).tolist()


@stage(tasks=lambda _: lay_channels.result(), reads=[CHANNELS], updates=[CONDITIONED])
def carve_channels(dem: TiledDem, tile: int) -> None:
    window = dem.tiles.window(tile)
    lowered = CONDITIONED.read(tile)
    rows, columns, forced = forced_within(dem, window)
    lowered[rows, columns] = forced["height"]
    CONDITIONED.write(tile, lowered)


def forced_within(dem: TiledDem, window: Window) -> tuple[Array, Array, Array]:
    """Find the pixels of a window that have a forced direction: their rows and columns in it, and their records."""
    forced = CHANNELS.read_all()
    forced = forced[forced["code"] != d8.SINK]
    rows, columns = np.divmod(forced["place"], dem.grid.width)
    found = [(rows[:0], columns[:0], forced[:0])]
    for outer, inside in window.overlaps(dem.grid.whole, dem.grid.period):
        held = inside.holds(rows, columns)
        found.append((rows[held] - window.top, columns[held] + outer.left - inside.left - window.left, forced[held]))
    rows, columns, forced = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return rows, columns, forced
