"""The stages of `check`, in order."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hydroscale._base import InputError, Location, RunOptions, Source
from hydroscale._engine.runtime import Domain, Files, Job, Workflow, only_if, start_run
from hydroscale._io import check_file, encoding_table
from hydroscale._io.rasters import Directions, Reading, open_directions
from hydroscale._workflows.fine.check.finding import FINDING, count_faults, read_tiles
from hydroscale._workflows.fine.check.listing import Listing, listing_stages
from hydroscale._workflows.fine.check.records import CROSSING, FAULTS
from hydroscale._workflows.fine.check.repair import (
    CHANGES,
    COPY,
    WEIGHING,
    Mending,
    end_rivers,
    part_crossings,
    write_copy,
)

LISTING_FAULTS, LISTING_CHANGES = listing_stages("faults", FAULTS), listing_stages("changes", [CHANGES])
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


@dataclass(frozen=True)
class Findings:
    directions: Directions
    pixels: int  # of land
    faults: pd.DataFrame
    changes: pd.DataFrame | None
    scheme: str  # of the copy


def check_directions(
    flwdir: Source, reading: Reading, outputs: CheckOutputs, overwrite: bool, listed: int, options: RunOptions
) -> Findings:
    """Find the faults, and mend them if asked. The tables of the result hold up to `listed` rows of each kind."""
    given = open_directions(flwdir, reading)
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
        return Findings(given, sum(read_tiles.results().values()), LISTING_FAULTS[1].result(), changes, mending.scheme)
