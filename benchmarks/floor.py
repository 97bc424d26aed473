"""The least that any upscaling must do: decode the inputs and accumulate once. Tiles are not joined.

python benchmarks/floor.py dir.tif [elv.tif]
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count

import numpy as np
import rasterio

from hydroscale._io.codes import decoding_table
from hydroscale._io.rasters.decoding import translate
from hydroscale._kernels.network import accumulation, d8

EDGE = 2048


def work(corner: tuple[int, int]) -> None:
    window, maps = tuple((start, start + EDGE) for start in corner), []
    for path in sys.argv[1:]:
        with rasterio.open(path) as file:
            maps.append(file.read(1, window=window))
    codes = np.pad(translate(maps[0], decoding_table("esri"), None), 1, constant_values=d8.OUTSIDE)
    d8.end_at_coast(codes)
    accumulation.accumulate(codes, accumulation.land_in_order(codes), np.ones(codes.shape, np.int64))


with rasterio.open(sys.argv[1]) as first, ThreadPoolExecutor(cpu_count()) as pool:
    list(pool.map(work, [(top, left) for top in range(0, first.height, EDGE) for left in range(0, first.width, EDGE)]))
