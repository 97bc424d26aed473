"""Score upscaled stores from the fine directions alone, with none of hydroscale's code. Exits 1 if one has a fault.

A level is taken at its word only for where its outlets lie and which cell drains to which. The figures follow from
those and the fine grid, and so does what its other layers should hold. Stores made with inflow cannot be scored.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from fine_grid import ENDS, STEPS, FineGrid, accumulate, first_reached, links, reaches, sources_first

SHORT, SMALL, LARGE = 0.25, 0.25, 2.5  # in cell edges, and in cells
FARTHEST_MOUTH = 2  # cells from the cell whose outlet it is
TOLERANCE = 1e-4  # for stored areas and lengths, some of which are float32
Figures = dict[str, Any]


class Level:
    """The land cells of a level, numbered row by row, with their outlets and links."""

    def __init__(self, data: xr.Dataset, fine: FineGrid) -> None:
        self.data, self.fine, self.shape = data, fine, (data.sizes["y"], data.sizes["x"])
        targets = self._targets()
        self.places = np.flatnonzero(self._is_land())
        number = np.full(targets.size + 1, -1)  # the last is for the target -1
        number[self.places] = np.arange(self.places.size)
        self.downstream = number[targets[self.places]]
        self.is_pit = self.downstream == np.arange(self.places.size)
        self.order = sources_first(self.downstream)
        names = ("outlon", "outlat") if "outlon" in data else ("outx", "outy")
        self.outlets = fine.locate(*map(self.layer, names))
        # The row and the column of cells that hold each row and column of pixels.
        x, y = fine.centres()
        height, width = _spacing(data.y.values), _spacing(data.x.values)
        self.rows, self.columns = _nearest(y, data.y.values, height), _nearest(x, data.x.values, width)
        # Rounded, so that noise does not decide on a reach of exactly a quarter of an edge.
        self.pixels_per_cell = round(height * width / (fine.transform.e * fine.transform.a), 4)

    def layer(self, name: str) -> np.ndarray:
        return self.data[name].values.ravel()[self.places]

    def cell_areas(self, pixels: np.ndarray) -> np.ndarray:
        """The m2 of a whole cell at the latitude of each pixel."""
        return self.pixels_per_cell * self.fine.row_areas[pixels // self.fine.shape[1]]

    def _is_land(self) -> np.ndarray:
        return self.data.dsrow.values >= 0 if "dsrow" in self.data else np.isin(self.data.flwdir, [*STEPS, *ENDS])

    def _targets(self) -> np.ndarray:
        """The place in the grid that each cell drains to, or -1 if that is no land."""
        if "dsrow" in self.data:
            rows, columns = (self.data[name].values.astype(int) for name in ("dsrow", "dscol"))
            is_inside = (rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1])
            return np.where(is_inside, rows * self.shape[1] + columns, -1).ravel()
        codes = self.data.flwdir.values
        targets = links(codes, self._is_land())
        return np.where((targets == np.arange(codes.size)) & ~np.isin(codes.ravel(), ENDS), -1, targets)


def score_store(path: Path, fine: FineGrid) -> dict[str, Figures]:
    """The figures of each level."""
    groups = xr.open_datatree(path, engine="zarr", mask_and_scale=False).children
    levels = {name: group.to_dataset().load() for name, group in groups.items() if name != "unit_catchments"}
    return {name: score_level(Level(data, fine)) for name, data in levels.items()}


def score_level(level: Level) -> Figures:
    """The figures, and under `faults` the number of cells with each fault. An unsound network has no figures."""
    if faults := _counted(_unsound(level)):
        return {"cells": level.places.size, "faults": faults}
    fine, outlets = level.fine, level.outlets
    catchments = first_reached(fine.downstream, fine.order, outlets)
    unassigned, own_areas = np.split(np.bincount(catchments + 1, fine.areas, outlets.size + 1), [1])
    upstream, true_upstream = accumulate(level.downstream, level.order, own_areas), fine.upstream_areas[outlets]
    area_errors = abs(upstream / true_upstream - 1)
    # An outlet at a mouth is in its own catchment, so its cell is right to drain to itself.
    is_erroneous = catchments[fine.downstream[outlets]] != level.downstream
    (steps, lengths), cell_areas = reaches(fine.downstream, outlets, fine.step_lengths), level.cell_areas(outlets)
    holders = level.rows[:, None] * level.shape[1] + level.columns
    is_at_home = np.append(level.places, -1)[catchments] == holders.ravel()
    expected = {
        "flwerr": is_erroneous,
        "subare": own_areas,
        "uparea": upstream / 1e6,
        "rivlen_ds": lengths,
    }
    return {
        "cells": level.places.size,
        "erroneous": int(is_erroneous.sum()),
        "area_error_over_1pct": int((area_errors > 0.01).sum()),
        "mean_area_error": float(area_errors.mean()),
        "short_reaches": int((~level.is_pit & (steps < SHORT * np.sqrt(level.pixels_per_cell))).sum()),
        "small_catchments": int((own_areas < SMALL * cell_areas).sum()),
        "large_catchments": int((own_areas > LARGE * cell_areas).sum()),
        "drains_in_own_cell": float(is_at_home[catchments >= 0].mean()),
        "land_unassigned": float(unassigned[0] / fine.areas.sum()),
        **_basins(level, upstream),
        "largest_area_error": float(abs(upstream - true_upstream).max() / 1e6),
        "area_to_wrong_basin": float(own_areas[_is_in_wrong_basin(level)].sum() / 1e6),
        "faults": _counted(_misstated(level, expected, true_upstream / 1e6)),
    }


def _unsound(level: Level) -> dict[str, np.ndarray]:
    """What makes a level no river network of this fine grid."""
    fine, outlets = level.fine, level.outlets
    is_on_land = (outlets >= 0) & (fine.downstream[outlets] >= 0)
    rows, columns = np.divmod(outlets, fine.shape[1])
    own_rows, own_columns = np.divmod(level.places, level.shape[1])
    distances = np.maximum(abs(level.rows[rows] - own_rows), abs(level.columns[columns] - own_columns))
    pits = first_reached(level.downstream, level.order, np.flatnonzero(level.is_pit))
    return {
        "link_off_land": level.downstream < 0,
        "reaches_no_pit": pits < 0,
        "outlet_off_land": ~is_on_land,
        "outlet_shared": np.diff(np.sort(outlets[is_on_land])) == 0,
        "outlet_outside_cell": is_on_land & (distances > FARTHEST_MOUTH * (fine.downstream[outlets] == outlets)),
    }


def _misstated(level: Level, expected: dict[str, np.ndarray], fine_km2: np.ndarray) -> dict[str, np.ndarray]:
    """The cells whose layers do not hold what the network implies. A layer that the store lacks is not missed."""
    wrong = {
        f"wrong_{name}": ~np.isclose(level.layer(name), values, rtol=TOLERANCE, atol=0)
        for name, values in expected.items()
        if name in level.data
    }
    if "upaerr" in level.data:
        slack = TOLERANCE * np.maximum(expected["uparea"], fine_km2)
        wrong["wrong_upaerr"] = ~(abs(level.layer("upaerr") - (expected["uparea"] - fine_km2)) <= slack)
    if "elevtn" in level.data:
        wrong["elevtn_rises"] = level.layer("elevtn")[level.downstream] > level.layer("elevtn")
    if "basins" in level.data:
        ids = level.layer("basins")
        wrong["wrong_basins"] = ids != ids[level.downstream]
        wrong["basin_id_shared"] = np.diff(np.sort(ids[level.is_pit])) == 0
    return wrong


def _basins(level: Level, upstream: np.ndarray) -> Figures:
    """A fine basin counts if it exceeds a cell, and is compared with the largest coarse basin that ends in it."""
    fine = level.fine
    mouths = fine.mouths[fine.upstream_areas[fine.mouths] > level.cell_areas(fine.mouths)]
    basins = first_reached(fine.downstream, fine.order, mouths)[level.outlets[level.is_pit]]
    largest = np.zeros(mouths.size)
    np.maximum.at(largest, basins[basins >= 0], upstream[level.is_pit][basins >= 0])
    return {
        "basins": mouths.size,
        "basins_resolved": int((largest > 0).sum()),
        "basins_within_5pct": int((abs(largest / fine.upstream_areas[mouths] - 1) < 0.05).sum()),
    }


def _is_in_wrong_basin(level: Level) -> np.ndarray:
    """The cells whose coarse pit has its outlet in another fine basin than their own outlet."""
    fine, pits = level.fine, np.flatnonzero(level.is_pit)
    basins = first_reached(fine.downstream, fine.order, fine.mouths)[level.outlets]
    return basins != basins[pits[first_reached(level.downstream, level.order, pits)]]


def _counted(faults: dict[str, np.ndarray]) -> dict[str, int]:
    return {name: int(is_faulty.sum()) for name, is_faulty in faults.items() if is_faulty.any()}


def _spacing(centres: np.ndarray) -> float:
    if centres.size < 2:
        raise ValueError("A level must have two rows and two columns of cells, which tell their size.")
    return float((centres[-1] - centres[0]) / (centres.size - 1))


def _nearest(coordinates: np.ndarray, centres: np.ndarray, spacing: float) -> np.ndarray:
    """The cell that holds each coordinate. One on an edge goes to the north or the east."""
    return np.floor((coordinates - centres[0]) / spacing + 0.5 + np.sign(spacing) * 1e-6).astype(np.int32)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flwdir", type=Path, help="a north-up raster of ESRI codes that fits in memory")
    parser.add_argument("stores", type=Path, nargs="+")
    arguments = parser.parse_args()
    fine = FineGrid(arguments.flwdir)
    scores = {str(path): score_store(path, fine) for path in arguments.stores}
    print(json.dumps(scores, indent=2))
    return int(any(figures["faults"] for levels in scores.values() for figures in levels.values()))


if __name__ == "__main__":
    sys.exit(main())
