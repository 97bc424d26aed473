"""Fill, directions and accumulation by another tool, from a GeoTIFF. Nothing is written."""

import sys


def whitebox(path: str) -> None:
    import whitebox_workflows

    tools = whitebox_workflows.WbEnvironment()
    filled, routing = (
        tools.hydrology.depressions_storage.fill_depressions(dem=tools.read_raster(path)),
        tools.hydrology.flow_routing,
    )
    routing.d8_flow_accum(input=routing.d8_pointer(dem=filled), out_type="cells", input_is_pointer=True)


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


PEERS = {peer.__name__: peer for peer in (whitebox, topotoolbox, richdem, pyflwdir)}

if __name__ == "__main__":
    PEERS[sys.argv[1]](sys.argv[2])
