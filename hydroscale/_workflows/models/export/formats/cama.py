"""The map folder of CaMa-Flood v4: little-endian grids of four bytes a value, north first, without a header."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydroscale._base import Array
from hydroscale._engine.runtime import make_records
from hydroscale._grid import Window, as_indices
from hydroscale._io.rasters.netcdf import CHUNK
from hydroscale._workflows.models.export.cells import PERCENTS, RUNOFF_SHARES, ModelCells
from hydroscale._workflows.models.export.maps import MISSING, is_end, spread
from hydroscale._workflows.models.export.points import PointRules
from hydroscale._workflows.models.export.terrain import SHARE
from .cama_lists import write_lists

COUNTS = (
    *("lengths_raised", "lengths_changed", "distances_raised", "distances_changed"),
    *("widths_filled", "elevations_filled"),
)
POINTS = PointRules({"gauge": "gauge", "dam": "dam"}, are_listed=("gauge",))
LEVELS = 10
MOUTH, INLAND, DOWN_MOUTH, DOWN_INLAND = -9, -10, -999, -1000
MERIT_SINK = 255
MOUTH_DISTANCE = 10_000.0  # what the model puts there by default
LEAST_RISE = 0.001  # from one level of a floodplain to the next, as the model divides by it


def write(folder: Path, cells: ModelCells, points: pd.DataFrame | None) -> None:
    write_lists(folder, points)
    for window, records in cells.blocks():
        for name, values in _layers(cells, records).items():
            stack = np.reshape(values, (records.size, -1))
            dtype = "<i4" if stack.dtype.kind == "i" else "<f4"
            _put(
                folder / f"{name}.bin", cells, window, spread(window, records["place"], stack, dtype, MISSING), MISSING
            )
        _put(folder / "inpmat.bin", cells, window, _input_matrix(cells, window, records), 0)
    (height, width), (west, south, east, north) = cells.axes.shape, cells.axes.bounds
    sizes = {"columns": width, "rows": height, "floodplain layers": LEVELS}
    edges = {"west edge": west, "east edge": east}
    runoff = dict(zip(("runoff columns", "runoff rows"), (cells.runoff or cells.axes).shape[::-1], strict=True))
    _write_lines(
        folder / "params.txt",
        sizes | {"cell size": cells.axes.steps[0]} | edges | {"south edge": south, "north edge": north},
    )
    matrix = {"most runoff cells for one cell": cells.most_shares, "": "inpmat.bin"}
    _write_lines(folder / "diminfo.txt", sizes | runoff | matrix | edges | {"north edge": north, "south edge": south})


def _layers(cells: ModelCells, records: Array) -> dict[str, Array]:
    own, targets = (np.column_stack(as_indices(records[name])[::-1]) for name in ("place", "target"))
    ends = is_end(records)[:, None]
    is_inland = (records["is_sink"] | (records["is_cut"] > 0) | (records["flwdir"] == MERIT_SINK))[:, None]
    offsets, period = targets - own, cells.axes.period
    if period:
        offsets[:, 0] = (offsets[:, 0] + period // 2) % period - period // 2
    rises = LEAST_RISE * np.arange(1, LEVELS + 1)
    profile = records["profile"][:, PERCENTS >= 100 // LEVELS]
    return {
        "nextxy": np.where(ends, np.where(is_inland, INLAND, MOUTH), targets + 1),
        "downxy": np.where(ends, np.where(is_inland, DOWN_INLAND, DOWN_MOUTH), offsets),
        "ctmare": records["subare"],
        "grdare": cells.axes.cell_areas(*as_indices(records["place"])),
        "uparea": records["uparea"] * 1e6,
        "lonlat": np.column_stack([records["x"], records["y"]]),
        "elevtn": records["elevtn"],
        "nxtdst": np.where(ends[:, 0], MOUTH_DISTANCE, records["distance"]),
        "rivlen": records["length"],
        "fldhgt": np.maximum.accumulate((profile - rises).clip(0), axis=1) + rises,
        "width": np.nan_to_num(records["rivwth"]),
        "rivwth": records["width"],
        "rivhgt": records["depth"],
        "rivman": np.full(records.size, float(cells.manning)),
    }


def _input_matrix(cells: ModelCells, window: Window, records: Array) -> Array:
    """Stack the columns, rows and areas of the runoff cells, as their bytes. Each cell's areas add up to its own."""
    own = make_records(SHARE, place=records["place"], source=records["place"], area=1)
    shares = cells.load(RUNOFF_SHARES, window) if cells.runoff else own
    owners = np.searchsorted(records["place"], shares["place"])
    slots = np.arange(shares.size) - np.searchsorted(owners, owners)
    areas = shares["area"] / np.bincount(owners, shares["area"])[owners] * records["subare"][owners]
    (rows, columns), matrix = as_indices(shares["source"]), np.zeros((records.size, 3, cells.most_shares), "<i4")
    matrix[owners, :, slots] = np.column_stack([columns + 1, rows + 1, areas.astype("<f4").view("<i4")])
    return spread(window, records["place"], matrix.reshape(records.size, -1), "<i4", 0)


def _put(path: Path, cells: ModelCells, window: Window, stack: Array, fill: int) -> None:
    height, width = cells.axes.shape
    if not path.exists():
        with path.open("wb") as file:
            for top in range(0, len(stack) * height, CHUNK):
                file.write(np.full((min(CHUNK, len(stack) * height - top), width), fill, stack.dtype).data)
    with path.open("r+b") as file:
        for record, row in np.ndindex(stack.shape[:2]):
            file.seek(((record * height + window.top + row) * width + window.left) * stack.itemsize)
            file.write(stack[record, row].data)


def _write_lines(path: Path, values: dict[str, Any]) -> None:
    lines = [f"{value:>16.12g}     !! {meaning}" if meaning else value for meaning, value in values.items()]
    path.write_text("\n".join([*lines, ""]), newline="\n")
