"""Upscale MERIT Hydro as a TOML file says, and sum up each level.

python pipelines/upscale_merit.py configs/rhine.toml
"""

import argparse
import tomllib
from pathlib import Path

import hydroscale

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("config", type=Path, help="its [upscale] table holds the arguments of hydroscale.upscale")
config = parser.parse_args().config
try:
    levels = hydroscale.upscale(**{"progress": True, **tomllib.loads(config.read_text("utf-8-sig"))["upscale"]})
except (hydroscale.InputError, OSError, tomllib.TOMLDecodeError) as error:
    parser.error(f"{config}: {error}")
for name, level in levels.children.items():
    cells, errors, basins = (int(figure) for figure in (level.subare.count(), level.flwerr.sum(), level.basins.max()))
    print(f"{name}: {cells:,} cells in {basins:,} basins, {errors / cells:.2%} with an erroneous direction")
