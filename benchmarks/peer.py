"""Upscale with pyflwdir's IHU, and write the layers that `hydroscale upscale` writes, as a process to be timed."""

import argparse
from pathlib import Path

import numpy as np
import pyflwdir
import rasterio
import xarray as xr

SLOPE_LENGTH = 2000  # metres, as in hydroscale


def upscale(fine: pyflwdir.FlwdirRaster, factor: int, pixels: np.ndarray, heights: np.ndarray | None) -> xr.Dataset:
    """One level. `pixels` is the fine upstream count, which all levels share."""
    coarse, outlets = fine.upscale(factor, method="ihu", uparea=pixels)
    is_land, own_areas = coarse.mask.reshape(coarse.shape), fine.ucat_area(outlets, unit="m2")[1]
    x, y = (np.reshape(axis, coarse.shape) for axis in fine.xy(np.where(is_land, outlets, 0).ravel()))
    floats = {
        "outlon": x,
        "outlat": y,
        "subare": own_areas.astype("f8"),
        "uparea": coarse.accuflux(np.where(is_land, own_areas, 0).astype("f8")) / 1e6,
        "rivlen": fine.subgrid_rivlen(outlets, direction="up", unit="m"),
        "rivlen_ds": fine.subgrid_rivlen(outlets, direction="down", unit="m"),
    }
    if heights is not None:
        floats["elevtn"] = coarse.dem_adjust(heights.flat[np.where(is_land, outlets, 0)])
        floats["rivslp"] = fine.subgrid_rivslp(outlets, heights, length=SLOPE_LENGTH)
    layers = {name: np.where(is_land, values, np.nan) for name, values in floats.items()} | {
        "flwdir": coarse.to_array(),
        "flwerr": (fine.upscale_error(coarse, outlets) == 0).astype("u1"),
        "strord": coarse.stream_order(),
        "basins": coarse.basins(),
    }
    rows, columns = (np.arange(size) + 0.5 for size in coarse.shape)
    place = coarse.transform
    centres = {"y": place.f + rows * place.e, "x": place.c + columns * place.a}
    return xr.Dataset({name: (("y", "x"), values) for name, values in layers.items()}, centres)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flwdir", type=Path, help="a raster of ESRI codes, with 247 for no data")
    parser.add_argument("out", type=Path, help="the Zarr store to write or replace")
    parser.add_argument("--factor", type=int, action="append", required=True)
    parser.add_argument("--elevtn", type=Path)
    arguments, heights = parser.parse_args(), None
    with rasterio.open(arguments.flwdir) as file:
        place = {"transform": file.transform, "latlon": file.crs.is_geographic}
        fine = pyflwdir.from_array(file.read(1, out_dtype="u1"), ftype="d8", **place)
    if arguments.elevtn:
        with rasterio.open(arguments.elevtn) as file:
            heights = file.read(1)
    pixels = fine.upstream_area()
    levels = {f"x{factor}": upscale(fine, factor, pixels, heights) for factor in arguments.factor}
    xr.DataTree.from_dict(levels).to_zarr(arguments.out, mode="w", zarr_format=2)


if __name__ == "__main__":
    main()
