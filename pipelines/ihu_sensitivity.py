"""Vary IHU's three thresholds one at a time, as in appendix E of Eilander et al. (2021).

python pipelines/ihu_sensitivity.py dir.tif --factor 10
"""

import argparse

import pandas as pd
import xarray as xr

import hydroscale

VALUES = {"effective_radius": (0.25, 0.5, 0.75, 1), "min_length": (0, 0.1, 0.25, 0.5), "min_area": (0, 0.1, 0.25, 0.5)}


def measure(level: xr.DataTree) -> dict[str, float]:
    """Percentages of the cells. Short and small are a quarter of a typical cell, whatever the thresholds."""
    cell_area = float(level.subare.mean())
    flags = {
        "erroneous": level.flwerr,
        "area error over 1 %": abs(level.upaerr) > 0.01 * (level.uparea - level.upaerr),
        "short reach": (level.rivlen_ds > 0) & (level.rivlen_ds < 0.25 * cell_area**0.5),
        "small catchment": level.subare < 0.25 * cell_area,
    }
    return {name: 100 * int(flag.sum()) / int(level.subare.count()) for name, flag in flags.items()}


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("flwdir")
parser.add_argument("--factor", type=int, action="append", required=True)
arguments, rows = parser.parse_args(), {}
for option, values in VALUES.items():
    for value in values:
        try:
            levels = hydroscale.upscale(arguments.flwdir, factor=arguments.factor, method="ihu", **{option: value})
        except hydroscale.InputError as error:
            parser.error(str(error))
        rows |= {(name, option, value): measure(level) for name, level in levels.children.items()}
print(pd.DataFrame.from_dict(rows, orient="index").sort_index().round(2).to_string())
