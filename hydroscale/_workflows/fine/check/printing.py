"""What the command `check` prints."""

from collections.abc import Iterator

import pandas as pd

from hydroscale._grid import Grid
from hydroscale._workflows.fine.check.records import KINDS
from hydroscale._workflows.fine.check.workflow import CheckOutputs, Findings

LISTED = 20
TITLES = ["Loops", "Pointers into no data", "Pointers off the grid", "Unknown codes", "Crossings"]


def describe(findings: Findings, outputs: CheckOutputs) -> Iterator[str]:
    directions, faults = findings.directions, findings.faults
    yield f"{directions.raster.name}: {findings.pixels} land pixels in '{directions.scheme}' codes"
    rest = f"in {outputs.table}" if outputs.table else "which --table FILE.csv lists"
    for kind, title in zip(KINDS, TITLES, strict=True):
        yield f"{title}: {faults.attrs['counts'][kind]}"
        yield from _lines(directions.grid, faults[faults["fault"] == kind], faults.attrs["counts"][kind], rest)
    if faults.empty:
        yield "The directions are sound."
    if findings.changes is not None:
        count = sum(findings.changes.attrs["counts"].values())
        yield f"Changed pixels: {count}"
        yield from _lines(directions.grid, findings.changes, count, f"in {outputs.changes}")
        yield f"Wrote {outputs.copy} in '{findings.scheme}' codes, and its changes to {outputs.changes}"


def _lines(grid: Grid, table: pd.DataFrame, count: int, rest: str) -> Iterator[str]:
    for fault in table.itertuples():
        if "new_value" in table:
            detail = f" became {fault.new_value} ({fault.fault.replace('_', ' ')})"
        else:
            detail = f", {fault.pixels} pixels long" if fault.fault == "loop" else ""
        yield f"  {grid.place(fault.row, fault.column)}: value {fault.value:.10g}{detail}"
    if count > len(table):
        yield f"  and {count - len(table)} more, {rest}"
