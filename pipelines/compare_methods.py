"""Upscale one map with all six methods, and print their scores side by side.

python pipelines/compare_methods.py dir.tif --factor 10 --elevtn elv.tif
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import hydroscale

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("flwdir")
parser.add_argument("--factor", type=int, action="append", required=True)
parser.add_argument("--elevtn")
parser.add_argument("--csv", type=Path, help="also save the table here")
arguments = parser.parse_args()

with TemporaryDirectory() as folder:
    stores = {method: Path(folder, method) for method in ("ohu", "ihu", "eam", "dmm", "drt", "flow")}
    try:
        for method, out in stores.items():
            hydroscale.upscale(arguments.flwdir, out, factor=arguments.factor, method=method, elevtn=arguments.elevtn)
    except hydroscale.InputError as error:
        parser.error(str(error))
    table = hydroscale.evaluate(stores).drop(columns="method")
print(table.transpose().to_string(float_format="{:.6g}".format))
if arguments.csv:
    table.to_csv(arguments.csv)
