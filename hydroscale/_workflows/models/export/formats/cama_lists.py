"""The lists of gauges and dams of CaMa-Flood v4, in the columns that its own tools for allocation write."""

import re
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd

from hydroscale._grid import as_indices
from hydroscale._workflows.models.export.points import held

UNKNOWN, UNKNOWN_YEAR, LONGEST_NAME = -999, -99, 30
OWN_CELL = 0  # the type of a gauge that no cell upstream stands in for


def write_lists(folder: Path, points: pd.DataFrame | None) -> None:
    if (gauges := held(points, "gauge")) is not None:
        own = {"Type": OWN_CELL, "ix2": UNKNOWN, "iy2": UNKNOWN, "area1": gauges["uparea"], "area2": UNKNOWN}
        table = _describe(gauges).rename(columns={"ix": "ix1", "iy": "iy1"}).assign(**own)
        header = "ID lat lon area_Input area_CaMa error diff Type ix1 iy1 ix2 iy2 area1 area2"
        _write(folder / "gauge_alloc.txt", table, header)
    if (dams := held(points, "dam")) is not None:
        names = [_as_word(name) or f"dam_{number}" for name, number in zip(dams["name"], dams["model_id"], strict=True)]
        own = {"cap_mcm": dams["volume"].fillna(UNKNOWN), "year": UNKNOWN_YEAR, "damname": names, "rivname": "unknown"}
        header = "ID lat lon area_CaMa area_Input error diff ix iy cap_mcm year damname rivname"
        _write(folder / "dam_alloc.txt", _describe(dams).assign(**own), header)


def _describe(points: pd.DataFrame) -> pd.DataFrame:
    (rows, columns), surplus = as_indices(points["place"].to_numpy()), points["uparea"] - points["fine_uparea"]
    names = {"model_id": "ID", "fine_y": "lat", "fine_x": "lon", "fine_uparea": "area_Input", "uparea": "area_CaMa"}
    table = points[list(names)].rename(columns=names)
    return table.assign(error=surplus / points["fine_uparea"], diff=surplus, ix=columns + 1, iy=rows + 1)


def _write(path: Path, table: pd.DataFrame, header: str) -> None:
    """Write columns that are parted by blanks, which is how the model's scripts read them."""
    columns = [table[name].to_numpy() for name in header.split()]
    texts = [np.char.mod("%.5f", own) if own.dtype.kind == "f" else own.astype(str) for own in columns]
    lines = [" ".join(f"{word:>13}" for word in line) for line in (header.split(), *zip(*texts, strict=True))]
    path.write_text("\n".join([*lines, ""]), newline="\n")


def _as_word(name: str) -> str:
    """Reduce a name to one word of ASCII. Fortran ends a value at a blank, a comma or a slash."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:LONGEST_NAME]
