"""Water likelihood from OpenStreetMap's classes and tags (Yamazaki et al. 2019, section 2.1)."""

import numpy as np
import shapely
from rasterio import Affine
from rasterio.features import rasterize

from hydroscale._base import Array, warn
from hydroscale._grid import Grid
from hydroscale._io.tables.vectors import LINE, POLYGON, Features, Vectors, are_placed

WATER_BODY, RIVER, STREAM = 25, 20, 5
RIVERS = ["river", "riverbank"]
STREAMS = ["canal", "drain", "ditch", "stream", "brook", "wadi", "drystream"]
# Geofabrik's extracts hold the value of the deciding tag in `fclass`.
BODIES = {"natural": ["water"], "landuse": ["reservoir"], "fclass": ["water", "reservoir", "dock", *RIVERS, *STREAMS]}
NOT_WATER = ["", "dam", "weir"]
COLUMNS = ["waterway", *BODIES]


def check_tags(waterways: Vectors) -> None:
    if not _is_tagged(waterways):
        warn(
            f"{waterways.name} has none of the columns {', '.join(COLUMNS)}. "
            "Its lines are taken as rivers, and its polygons as lakes."
        )


def draw_waterways(waterways: Vectors, grid: Grid) -> Array:
    """Give each pixel the highest likelihood of the features that touch it."""
    shapes: list[tuple[shapely.Geometry, int]] = []
    for features in waterways.read(grid, COLUMNS, is_near_only=True):
        likelihoods = _likelihoods(features, _is_tagged(waterways))
        is_drawn = (likelihoods > 0) & are_placed(features.geometries)
        shapes += zip(features.geometries[is_drawn], likelihoods[is_drawn].tolist(), strict=True)
    drawn = np.zeros(grid.shape, np.uint8)
    if shapes:
        transform = Affine.from_gdal(*grid.transform)
        rasterize(sorted(shapes, key=lambda shape: shape[1]), out=drawn, transform=transform, all_touched=True)
    return drawn


def _is_tagged(waterways: Vectors) -> bool:
    return any(column in layer.columns for layer in waterways.layers for column in COLUMNS)


def _likelihoods(features: Features, is_tagged: bool) -> Array:
    kinds = shapely.get_dimensions(features.geometries)
    tags = {column: features.tags.get(column, np.full(kinds.size, "")) for column in COLUMNS}
    is_river, is_stream = (
        np.isin(tags["waterway"], names) | np.isin(tags["fclass"], names) for names in (RIVERS, STREAMS)
    )
    is_body = ~np.isin(tags["waterway"], NOT_WATER) | (not is_tagged)
    for column, names in BODIES.items():
        is_body |= np.isin(tags[column], names)
    return np.select(
        [(kinds == POLYGON) & is_body, (kinds == LINE) & (is_river | (not is_tagged)), (kinds == LINE) & is_stream],
        [WATER_BODY, RIVER, STREAM],
    )
