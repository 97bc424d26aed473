"""Run a config from Python, and sum up each level that it makes.

python pipelines/upscale_merit.py configs/rhine.toml
"""

import argparse
import tomllib
from pathlib import Path

import xarray as xr

import hydroscale

HOW = "tile", "workers", "memory", "scheduler", "overwrite", "progress"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("config", type=Path, help="as for `hydroscale run`, with one [upscale] table")
config = parser.parse_args().config
try:
    tables = tomllib.loads(config.read_text("utf-8-sig"))
    how = {key: tables["upscale"].pop(key) for key in HOW if key in tables["upscale"]}
    hydroscale.run(tables, **{"progress": True, **how})
except (hydroscale.InputError, OSError, tomllib.TOMLDecodeError) as error:
    parser.error(f"{config}: {error}")
for name, level in xr.open_datatree(tables["upscale"]["out"], engine="zarr", chunks={}).children.items():
    cells, errors, basins = (int(figure) for figure in (level.subare.count(), level.flwerr.sum(), level.basins.max()))
    print(f"{name}: {cells:,} cells in {basins:,} basins, {errors / cells:.2%} with an erroneous direction")
