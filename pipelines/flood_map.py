"""From a DEM to rating curves and a flood map, as in Zheng et al. (2018).

python pipelines/flood_map.py dem.tif out --heads nhdplus.gpkg --sections survey.csv --observed gaugings.csv
"""

import argparse
from pathlib import Path

import hydroscale

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("dem")
parser.add_argument("folder", type=Path)
streams = parser.add_mutually_exclusive_group(required=True)
streams.add_argument("--heads", help="points, or flow lines")
streams.add_argument("--streams", help="a mask")
streams.add_argument("--min-area", type=float, help="km2")
parser.add_argument("--manning", default="0.05", help="a number, or a table by reach")
parser.add_argument("--sections", help="surveyed cross-sections, for the checks and the bottom shift")
parser.add_argument("--observed", help="gaugings or a reference curve, to fit n to")
parser.add_argument("--discharge", help="a table by reach")
parser.add_argument("--runoff", type=float, default=1, help="m3/s for each km2 upstream, without --discharge")
parser.add_argument("--overwrite", action="store_true")
arguments = parser.parse_args()
folder, overwrite = arguments.folder, arguments.overwrite
store, sources = folder / "hand.zarr", {name: vars(arguments)[name] for name in ("heads", "streams", "min_area")}

try:
    terrain = hydroscale.hand(arguments.dem, store, **sources, overwrite=overwrite)
    options, shift = {"manning": arguments.manning}, 0
    if arguments.sections or arguments.observed:
        curves = hydroscale.rating(store, **options)
    if arguments.sections:
        shift = hydroscale.compare_sections(store, curves, arguments.sections, dem=arguments.dem)["reaches"]
        print(shift.to_string(index=False))
    if arguments.observed:
        fits = hydroscale.calibrate(
            curves, arguments.observed, depth_shift=shift, plot=folder / "fits.png", overwrite=overwrite
        )
        print(fits.to_string(index=False))
        options["calibration"] = fits
    curves = hydroscale.rating(store, folder / "rating.csv", **options, plot=folder / "rating.png", overwrite=overwrite)
    flows = arguments.discharge or arguments.runoff * terrain["reaches"].uparea.to_series()
    hydroscale.flood(
        store, folder / "flood.tif", rating=curves, discharge=flows, plot=folder / "flood.png", overwrite=overwrite
    )
except hydroscale.InputError as error:
    parser.error(str(error))
