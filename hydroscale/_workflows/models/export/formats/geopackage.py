"""Rivers, basins and outlets as the layers of a GeoPackage."""

from collections.abc import Mapping
from pathlib import Path

import dask.array as da
import geopandas
import pandas as pd
import pyogrio

from hydroscale._hydrology.analysis import measures, regions, shapes
from hydroscale._hydrology.analysis.network import Network
from hydroscale._hydrology.rivers import Opened

DATE_OPTION, NO_DATE = "OGR_CURRENT_DATE", "2000-01-01T00:00:00.000Z"  # so that equal data gives equal bytes
Frames = dict[str, geopandas.GeoDataFrame]


def draw_network(network: Network, opened: Opened, min_area: float) -> Frames:
    """Draw the basins, outlets and rivers. Those of a level are left out, since they follow the fine grid."""
    areas = network.map("uparea") if "uparea" in network.data else measures.upstream_area(network)
    basins = network.map("basins") if "basins" in network.data else regions.basins(network, areas)
    frames = {"basins": shapes.polygons(network, basins, "basin"), "outlets": shapes.outlets(network, areas, basins)}
    if opened.reaches is not None:
        reaches, is_stream = network.map("catchments"), network.map("streams") > 0
        rivers = shapes.streams(network, da.where(is_stream, areas, -1), 0, basin=basins, reach=reaches)
        table = opened.reaches.to_dataframe().drop(columns=["head_x", "head_y", "outlet_x", "outlet_y"])
        frames["rivers"] = rivers[["reach", "basin", "geometry"]].join(table, on="reach")
        frames["catchments"] = shapes.polygons(network, reaches, "reach")
    elif not opened.is_level:
        frames["rivers"] = shapes.streams(network, areas, min_area, basin=basins)
    return frames


def draw_points(points: pd.DataFrame, network: Network) -> geopandas.GeoDataFrame:
    """Put each gauge, dam and lake at its pixel. One that has none keeps its row, with no geometry."""
    shapes = geopandas.points_from_xy(points["fine_x"], points["fine_y"], crs=network.axes.crs)
    shapes[points["fine_x"].isna().to_numpy()] = None
    return geopandas.GeoDataFrame(points.reset_index(), geometry=shapes)


def write(path: Path, frames: Mapping[str, geopandas.GeoDataFrame]) -> None:
    kinds = {"rivers": "LineString", "basins": "MultiPolygon", "outlets": "Point", "catchments": "MultiPolygon"}
    kinds["points"] = "Point"
    before = pyogrio.get_gdal_config_option(DATE_OPTION)
    pyogrio.set_gdal_config_options({DATE_OPTION: NO_DATE})
    try:
        for name, kind in kinds.items():
            if name in frames:
                options = {"geometry_type": kind, "promote_to_multi": kind.startswith("Multi")}
                pyogrio.write_dataframe(frames[name], path, layer=name, driver="GPKG", **options)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(f"{path.name} cannot be written ({error})") from None
    finally:
        pyogrio.set_gdal_config_options({DATE_OPTION: before})
