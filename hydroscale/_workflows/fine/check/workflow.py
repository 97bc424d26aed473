"""The stages of `check`, in order."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hydroscale._base import InputError, Location, Reading, RunOptions, Source, warn
from hydroscale._engine.runtime import Domain, Files, Job, Workflow, only_if, start_run
from hydroscale._grid import Grid
from hydroscale._io import check_file, encoding_table
from hydroscale._io.rasters import open_directions
from .finding import FINDING, count_faults, read_tiles
from .listing import Listing, listing_stages
from .records import CROSSING, FAULTS, KINDS
from .repair import CHANGES, COPY, WEIGHING, Mending, end_rivers, part_crossings, write_copy

LISTING_FAULTS, LISTING_CHANGES = listing_stages("faults", FAULTS), listing_stages("changes", [CHANGES])
MOST_ROWS, MOST_PRINTED = 1_000_000, 20  # of each kind
TITLES = ["Loops", "Pointers into no data", "Pointers off the grid", "Unknown codes", "Crossings"]
FAULT_LIST, CHANGE_LIST = "faults.csv", "changes.csv"


@dataclass(frozen=True)
class CheckOutputs:
    table: Path | None
    copy: Path | None
    changes: Path | None

    @classmethod
    def of(cls, table: Location | None, repair: Location | None, overwrite: bool) -> "CheckOutputs":
        copy = check_file(repair, (".tif", ".tiff"), overwrite)
        listed, changes = (
            check_file(own, (".csv",), overwrite) for own in (table, copy and copy.with_suffix(".changes.csv"))
        )
        if listed and changes and listed.resolve() == changes.resolve():
            raise InputError(f"{table} is where --repair lists its changes. Choose another --table.")
        return cls(listed, copy, changes)


def check_directions(
    flwdir: Source, reading: Reading, outputs: CheckOutputs, overwrite: bool, options: RunOptions
) -> pd.DataFrame:
    """Find the faults, and mend them if asked. For the command line, the attribute `lines` describes both."""
    given, listed = open_directions(flwdir, reading), MOST_PRINTED if options._is_command else MOST_ROWS
    repairing = only_if(outputs.copy, end_rivers, *WEIGHING, part_crossings, write_copy, *LISTING_CHANGES)
    workflow = Workflow([*FINDING, *repairing, *LISTING_FAULTS], Domain.of([given.raster], given.has_land))
    files = Files({COPY: outputs.copy, CHANGE_LIST: outputs.changes, FAULT_LIST: outputs.table}, overwrite)
    job = Job("check", files, [workflow], {"flwdir": given.raster}, [reading.settings(), bool(outputs.table)])
    with start_run(job, options) as run:
        directions = given.for_workers(run.share({"flwdir": given.raster})["flwdir"])
        mending, changes = Mending(given.grid, run.choose_tiles(workflow), directions), None
        run.execute(FINDING, mending)
        counts = count_faults()
        if repairing:
            run.execute([end_rivers, *only_if(counts[CROSSING], *WEIGHING), part_crossings, write_copy], mending)
            changed, encoding = np.sum([*part_crossings.results().values()], 0).tolist(), encoding_table(mending.scheme)
            run.execute(LISTING_CHANGES, Listing(mending, [CHANGES], changed, listed, CHANGE_LIST, encoding))
            changes = LISTING_CHANGES[1].result()
        run.execute(LISTING_FAULTS, Listing(mending, FAULTS, counts, listed, FAULT_LIST if outputs.table else None))
        faults, pixels = LISTING_FAULTS[1].result(), sum(read_tiles.results().values())
    if options._is_command:
        faults.attrs["lines"] = list(_describe(mending, pixels, faults, changes, outputs))
    elif outputs.table is None and len(faults) < sum(counts):
        warn(f"Returning {len(faults)} of {sum(counts)} faults. `table` writes all.")
    return faults


def _describe(
    mending: Mending, pixels: int, faults: pd.DataFrame, changes: pd.DataFrame | None, outputs: CheckOutputs
) -> Iterator[str]:
    directions = mending.directions
    yield f"{directions.raster.name}: {pixels} land pixels in '{directions.scheme}' codes"
    rest = f"in {outputs.table}" if outputs.table else "which --table FILE.csv lists"
    for kind, title in zip(KINDS, TITLES, strict=True):
        yield f"{title}: {faults.attrs['counts'][kind]}"
        yield from _lines(directions.grid, faults[faults["fault"] == kind], faults.attrs["counts"][kind], rest)
    if faults.empty:
        yield "The directions are sound."
    if changes is not None:
        count = sum(changes.attrs["counts"].values())
        yield f"Changed pixels: {count}"
        yield from _lines(directions.grid, changes, count, f"in {outputs.changes}")
        yield f"Wrote {outputs.copy} in '{mending.scheme}' codes, and its changes to {outputs.changes}"


def _lines(grid: Grid, table: pd.DataFrame, count: int, rest: str) -> Iterator[str]:
    for fault in table.itertuples():
        if "new_value" in table:
            detail = f" became {fault.new_value} ({fault.fault.replace('_', ' ')})"
        else:
            detail = f", {fault.pixels} pixels long" if fault.fault == "loop" else ""
        yield f"  {grid.describe_at(fault.row, fault.column)}: value {fault.value:.10g}{detail}"
    if count > len(table):
        yield f"  and {count - len(table)} more, {rest}"
