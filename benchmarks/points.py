"""Count the real gauges, dams and lakes that OHU and FLOW keep, and time `upscale` with 100,000 points and without.

Exits 1 if the points take more than half as long again as the plain run.
"""

import sys
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
from common import FACTORS, HYDROSCALE, WARM_UP, factor_options, print_table, reference, terrain_parser
from fine_grid import FineGrid
from terrain import TILE, terrain
from timing import print_ratios, take_turns

import hydroscale

LEVELS = {"rhine": ["5min", "15min"], "iceland": ["30s", "5min"]}
POINTS, RIVER_KM2, GOAL = 100_000, 10, 1.5


def at_their_pixels(table: Path) -> pd.DataFrame:
    columns = {"id": "id", "fine_lon": "lon", "fine_lat": "lat", "fine_area": "area"}
    return pd.read_csv(table)[list(columns)].rename(columns=columns)


def count_kept(region: str, folder: Path) -> list[list[object]]:
    """For each level: the points within 1 % and 5 % and OHU's errors, without steering and with it."""
    given = {kind: at_their_pixels(folder / f"{kind}.csv") for kind in ("gauges", "dams")}
    given["lakes"] = geopandas.read_file(folder / "lakes.gpkg")
    rows: dict[str, list[object]] = {
        level: [f"{region} {level}", sum(map(len, given.values()))] for level in LEVELS[region]
    }
    for method, weight in ("ohu", 0), ("ohu", 1), ("flow", 1):
        tables = {kind: table.assign(weight=weight) for kind, table in given.items()}
        levels = hydroscale.upscale(
            reference(f"{region}/dir.tif"), res=LEVELS[region], method=method, progress=False, **tables
        )
        for name, row in rows.items():
            mismatch, level = levels[name]["points"]["mismatch"], levels[name]
            row.append(f"{int((mismatch < 0.01).sum())} / {int((mismatch < 0.05).sum())}")
            if method == "ohu":
                row.append(f"{int((level.flwerr == 1).sum())}, {float(abs(level.upaerr).max()):,.0f} km2")
    return list(rows.values())


def point_tables(flwdir: Path) -> dict[str, Path]:
    """Seeded tables beside a terrain, as dense as 100,000 points on a whole tile: on rivers, and anywhere."""
    paths = {"on rivers, with areas": "rivers.csv", "anywhere, without areas": "anywhere.csv"}
    tables = {name: flwdir.with_name(path) for name, path in paths.items()}
    if not all(map(Path.exists, tables.values())):
        fine, random = FineGrid(flwdir), np.random.default_rng(0)
        count, (x, y), km2 = round(POINTS * fine.areas.size / TILE**2), fine.centres(), fine.upstream_areas / 1e6
        chosen = random.choice(np.flatnonzero(km2 >= RIVER_KM2), count, replace=False), random.choice(km2.size, count)
        for path, pixels, has_areas in zip(tables.values(), chosen, (True, False), strict=True):
            table = pd.DataFrame({"id": range(count), "lon": x[pixels % x.size], "lat": y[pixels // x.size]})
            table.assign(area=km2[pixels] if has_areas else np.nan).to_csv(path, index=False)
    return tables


def time_points(terrains: Path, size: int, out: Path, rounds: int) -> dict[str, tuple[float, float]]:
    flwdir, dem = terrain(terrains, size)
    plain = [*HYDROSCALE, flwdir, out, *factor_options(FACTORS), "--elevtn", dem]
    jobs = {f"Points {name}": [*plain, "--gauges", path] for name, path in point_tables(flwdir).items()}
    return take_turns({"No points": plain, **jobs}, rounds, out)


def main() -> int:
    arguments = terrain_parser(__doc__).parse_args()
    rows = [row for region in LEVELS if (folder := reference(f"{region}_points")) for row in count_kept(region, folder)]
    errors = "Its errors, and the largest"
    print_table(["Level", "Points", "OHU, not steered", errors, "OHU", errors, "FLOW"], rows)
    with tempfile.TemporaryDirectory() as work:
        terrains, out = arguments.terrains or Path(work), Path(work, "out.zarr")
        time_points(terrains, min(WARM_UP, arguments.size), out, rounds=1)  # fills the compile cache
        ratios = print_ratios(time_points(terrains, arguments.size, out, rounds=5))
    return int(max(ratios.values()) > GOAL)


if __name__ == "__main__":
    sys.exit(main())
