"""Find the faults. A tile sees all but the loops that cross its seams, which the graph of the crossings shows."""

import numpy as np

from hydroscale._engine.runtime import PIXEL, RIM, Product, Shuffle, make_records, stage
from hydroscale._engine.seams import Seams, Tile
from hydroscale._hydrology.network import Drainage, need_land
from hydroscale._kernels.network import d8, faults, forest
from .records import (
    CROSSING,
    FAULT,
    INTO_NODATA,
    LOCAL_FAULTS,
    LONG_LOOPS,
    LOOP,
    OFF_GRID,
    UNKNOWN_CODE,
    UNKNOWN_CODES,
    codes_map,
    describe_faults,
    in_order,
    write_faults,
)

GIVEN, SEAMS = codes_map("given codes"), Seams("given")
# The part of a loop that lies in one tile. Its place is where the loop enters, and later the first of its pixels.
STRETCH = np.dtype([("loop", "i8"), ("place", "i8"), ("pixels", "i8"), ("code", "i8")])
LOOP_ENTRIES, STRETCHES = Shuffle("loop entries", STRETCH, by="tile"), Product("stretches", STRETCH, by="tile")


@stage(tasks=Drainage.tiles_with_data, writes=[GIVEN, UNKNOWN_CODES], then=need_land, time=10 * PIXEL)
def read_tiles(drainage: Drainage, tile: int) -> int:
    """Decode a tile, and note the values that are no code. Returns its pixels of land."""
    window = drainage.tiles.window(tile)
    codes = drainage.directions.read_faulty(window)
    rows, columns = np.nonzero(codes == d8.UNKNOWN)
    if rows.size:
        places = (rows + window.top) * drainage.grid.width + columns + window.left
        values = drainage.directions.read_stored(window)[rows, columns]
        UNKNOWN_CODES.write(tile, make_records(FAULT, place=places, kind=UNKNOWN_CODE, value=values, pixels=1))
    if pixels := int(np.count_nonzero(codes != d8.NODATA)):
        GIVEN.write(tile, codes)
    return pixels


# The memory is that for a tile in which each pixel is a fault.
@stage(tasks=GIVEN.keys, reads=[GIVEN], writes=[LOCAL_FAULTS, *SEAMS.products], time=30 * PIXEL, memory=128 * PIXEL)
def inspect_tiles(drainage: Drainage, tile: int) -> list[int]:
    """Find the faults within a tile, and survey its seams as if those were mended. Returns the count of each kind."""
    padded = drainage.padded(tile)
    codes = GIVEN.read_window(drainage, padded.window.grown(1))
    alone = np.pad(codes[1:-1, 1:-1], 1, constant_values=d8.OUTSIDE)
    beyond = faults.codes_downstream(codes, alone)
    crossing, (firsts, lengths) = faults.crossings_in(codes)[0], faults.loops_in(alone).T
    found = {
        INTO_NODATA: np.flatnonzero(beyond == d8.NODATA),
        OFF_GRID: np.flatnonzero(beyond == d8.OUTSIDE),
        CROSSING: crossing[padded.holds(crossing)],
        LOOP: firsts,
    }
    records = [
        describe_faults(drainage, kind, padded.places(pixels), codes.ravel()[pixels], lengths if kind == LOOP else 1)
        for kind, pixels in found.items()
    ]
    alone[alone == d8.UNKNOWN] = d8.SINK
    for kind in (INTO_NODATA, OFF_GRID, LOOP):
        alone.ravel()[found[kind]] = d8.SINK
    SEAMS.survey(Tile(drainage, tile, alone))
    return write_faults(LOCAL_FAULTS, tile, records)


@stage(reads=SEAMS.products, writes=[LOOP_ENTRIES], memory=50 * RIM)
def stitch_loops(drainage: Drainage) -> None:
    """Number the loops across seams, and tell each tile where they enter it."""
    crossings, graph = SEAMS.join(drainage)
    members = np.flatnonzero(graph.is_on_loop)
    # Each round doubles the stretch of its loop of which a member knows the lowest number.
    loops, ahead = np.arange(members.size), np.searchsorted(members, graph.following[members])
    for _round in range(members.size.bit_length()):
        loops, ahead = np.minimum(loops, loops[ahead]), ahead[ahead]
    entries = make_records(STRETCH, loop=loops, place=crossings["target"][members])
    LOOP_ENTRIES.send(graph.target_parts[members], entries)


@stage(tasks=LOOP_ENTRIES.keys, reads=[GIVEN, LOOP_ENTRIES], writes=[STRETCHES])
def trace_loops(drainage: Drainage, tile: int) -> None:
    padded, stretches = drainage.padded(tile), LOOP_ENTRIES.receive(tile)
    codes = np.pad(GIVEN.read(tile), 1, constant_values=d8.OUTSIDE)
    firsts, stretches["pixels"] = faults.trace_out(codes, padded.pixels(stretches["place"]))
    stretches["place"], stretches["code"] = padded.places(firsts), codes.ravel()[firsts]
    STRETCHES.write(tile, stretches)


@stage(reads=[STRETCHES], writes=[LONG_LOOPS])
def join_loops(drainage: Drainage) -> None:
    """Make one fault of the stretches of each loop, in the tile of its first pixel."""
    stretches = np.sort(STRETCHES.read_all(), order=["loop", "place"])
    starts = np.unique(stretches["loop"], return_index=True)[1]
    firsts, pixels = stretches[starts], np.add.reduceat(stretches["pixels"], starts)
    loops = in_order(describe_faults(drainage, LOOP, firsts["place"], firsts["code"], pixels))
    order, tiles, sizes = forest.group_by(drainage.tiles_of(loops["place"]))
    LONG_LOOPS.write_split(dict(zip(tiles.tolist(), sizes.tolist(), strict=True)), loops[order])


FINDING = read_tiles, inspect_tiles, stitch_loops, trace_loops, join_loops


def count_faults() -> list[int]:
    """Count those of each kind, once the stages have run."""
    counts = np.sum(list(inspect_tiles.results().values()), axis=0)
    counts[LOOP] += sum(LONG_LOOPS.counts().values())
    counts[UNKNOWN_CODE] = sum(UNKNOWN_CODES.counts().values())
    return counts.tolist()
