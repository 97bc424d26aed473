"""Another tool's work on a GeoTIFF DEM, as a process to be timed. Nothing is written."""

import sys


def whitebox(path: str, stream_pixels: int = 0) -> None:
    import whitebox_workflows

    tools = whitebox_workflows.WbEnvironment()
    filled, routing = (
        tools.hydrology.depressions_storage.fill_depressions(dem=tools.read_raster(path)),
        tools.hydrology.flow_routing,
    )
    counts = routing.d8_flow_accum(input=routing.d8_pointer(dem=filled), out_type="cells", input_is_pointer=True)
    if stream_pixels:
        streams = tools.streams.network_extraction.extract_streams(flow_accumulation=counts, threshold=stream_pixels)
        tools.hydrology.hydrologic_indices.elevation_above_stream(dem=filled, streams=streams)


def pysheds(path: str, stream_pixels: int) -> None:
    import numpy as np

    vars(np).setdefault("in1d", np.isin)  # pysheds 0.5 still calls it
    from pysheds.grid import Grid

    grid = Grid.from_raster(path)
    dem = grid.resolve_flats(grid.fill_depressions(grid.fill_pits(grid.read_raster(path))))
    streams = grid.accumulation(grid.flowdir(dem)) >= stream_pixels
    grid.compute_hand(grid.flowdir(dem, routing="dinf"), dem, streams, routing="dinf")


def topotoolbox(path: str) -> None:
    import topotoolbox

    topotoolbox.FlowObject(topotoolbox.read_tif(path)).flow_accumulation()


def richdem(path: str) -> None:
    import rasterio
    import richdem

    with rasterio.open(path) as file:
        dem = richdem.rdarray(file.read(1), no_data=file.nodata, geotransform=file.transform.to_gdal())
    richdem.fill_depressions(dem, epsilon=True, in_place=True)
    richdem.flow_accumulation(dem, method="D8")


def pyflwdir(path: str) -> None:
    import pyflwdir
    import rasterio

    with rasterio.open(path) as file:
        network = pyflwdir.from_dem(file.read(1), nodata=file.nodata, transform=file.transform, latlon=True)
    network.upstream_area()


if __name__ == "__main__":
    globals()[sys.argv[1]](sys.argv[2], *map(int, sys.argv[3:]))
