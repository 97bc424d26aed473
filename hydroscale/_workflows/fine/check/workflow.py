"""The stages of `check`."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hydroscale._base.errors import InputError
from hydroscale._base.types import Source
from hydroscale._engine.job import start_job
from hydroscale._engine.resources import Resources
from hydroscale._engine.tiling import parse_tile
from hydroscale._io.codes import WRITTEN, encoding_table
from hydroscale._io.files import check_output
from hydroscale._io.rasters.directions import Directions, open_directions
from hydroscale._io.rasters.options import Reading
from hydroscale._workflows.fine.check.finding import find_faults
from hydroscale._workflows.fine.check.listing import Listing
from hydroscale._workflows.fine.check.plan import CHANGES, FAULTS, Plan
from hydroscale._workflows.fine.check.repair import repair

BYTES_PER_PIXEL = 128  # if each pixel is a fault


@dataclass(frozen=True)
class Outputs:
    table: Path | None
    copy: Path | None

    @property
    def changes(self) -> Path | None:
        return self.copy and self.copy.with_suffix(".changes.csv")

    def check(self, overwrite: bool) -> None:
        check_output(self.copy, (".tif", ".tiff"), overwrite)
        for path in (self.table, self.changes):
            check_output(path, (".csv",), overwrite)
        if self.table and self.changes and self.table.resolve() == self.changes.resolve():
            raise InputError(f"{self.table} is where --repair lists its changes. Choose another --table.")


@dataclass(frozen=True)
class Checked:
    directions: Directions
    pixels: int  # of land
    faults: pd.DataFrame
    changes: pd.DataFrame | None
    scheme: str  # of the copy


def check_directions(
    flwdir: Source, outputs: Outputs, listed: int, reading: Reading, resources: Resources, overwrite: bool
) -> Checked:
    """The tables of the result hold up to `listed` rows of each kind. Those that are written hold all."""
    outputs.check(overwrite)
    directions = open_directions(flwdir, reading)
    asked, rasters = parse_tile(resources.tile, directions.grid), {"flwdir": directions.raster}
    scheme, changed = directions.scheme if directions.scheme in WRITTEN else "esri", None
    with start_job(None, "check", {}, rasters, resources, False, beside=outputs.copy or outputs.table) as job:
        plan = Plan(directions.for_workers(job.inputs["flwdir"]), job.plan_tiles(asked, BYTES_PER_PIXEL), job.scratch)
        found = find_faults(job, plan)
        faults = Listing(plan, FAULTS, found.counts)
        if outputs.copy and outputs.changes:
            draft = job.scratch.folder / "copy.tif"
            changes = Listing(plan, (CHANGES,), repair(job, plan, found, scheme, draft), encoding_table(scheme))
            changes.write(outputs.changes)
            draft.replace(outputs.copy)
            changed = changes.head(listed)
        if outputs.table:
            faults.write(outputs.table)
        return Checked(directions, found.pixels, faults.head(listed), changed, scheme)
