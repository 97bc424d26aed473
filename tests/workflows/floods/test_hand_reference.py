"""`hand` on real data, against TauDEM's results and NHDPlus."""

import geopandas
import numpy as np
import pandas as pd
import pyflwdir
import pytest
import rioxarray
import shapely
from numpy.testing import assert_allclose, assert_array_equal

import hydroscale as hs
from tests.laws import assert_same_bytes
from tests.workflows.floods.test_hand_laws import reaches_of

pytestmark = pytest.mark.usefixtures("client")


def eno(data, **options):
    return hs.hand(data / "eno" / "dem.tif", streams=data / "eno" / "src.tif", max_length=np.inf, **options)


def taudem(data, name):
    return rioxarray.open_rasterio(data / "eno" / f"{name}.tif", masked=True).values[0]


def pair_catchments(data, result):
    """Our reach for each of TauDEM's links, and the share of its pixels that lie in those."""
    links = taudem(data, "w")
    counts = pd.crosstab(links[links >= 0].astype(int), result["catchments"].values[links >= 0])
    return counts.idxmax(axis=1), counts.max(axis=1).sum() / counts.to_numpy().sum()


@pytest.mark.parametrize("has_angles", [False, True])
def test_eno_has_taudems_layers(data, has_angles):
    result, expected = eno(data, angle=data / "eno" / "ang.tif" if has_angles else None), taudem(data, "ddvave")
    basin = np.isfinite(expected)
    assert_array_equal(result["elevtn"], taudem(data, "fel"))
    assert_allclose(result["slope"].values[basin], taudem(data, "slp")[basin], atol=1e-3)
    assert (abs(result["hand"].values - expected)[basin] <= 0.01).mean() >= 0.999


def test_eno_has_taudems_reaches_for_any_tiles(data):
    result, links = eno(data, tile=200), geopandas.read_file(data / "eno" / "net.shp")
    assert_same_bytes(result, eno(data, tile=1000))
    pairs, share = pair_catchments(data, result)
    assert (pairs.nunique(), share > 0.99) == (len(links), True)
    assert_allclose(reaches_of(result).length[pairs[links.LINKNO]], links.Length, atol=30)


def test_taudems_directions_give_its_network_exactly(data):
    result = eno(data, flwdir=data / "eno" / "p.tif", codes="taudem")
    (pairs, share), links = pair_catchments(data, result), geopandas.read_file(data / "eno" / "net.shp")
    own, is_inner = reaches_of(result).loc[pairs[links.LINKNO]], (links.DSLINKNO >= 0).to_numpy()
    assert (len(reaches_of(result)), share) == (len(links), 1)
    assert_array_equal(own.downstream, links.DSLINKNO.map(pairs).fillna(0))
    assert_array_equal(own.order, links.strmOrder)
    assert_allclose(own.length[is_inner], links.Length[is_inner], atol=0.1)
    assert_allclose(own.raw_slope[is_inner], links.Slope[is_inner], atol=1e-5)


def test_new_hope_has_the_streams_and_ids_of_nhdplus(data):
    """It comes without heights, so the distance to the outlet stands in."""
    codes, vectors = rioxarray.open_rasterio(data / "new_hope" / "fdr.tif")[0], data / "new_hope" / "nhdplus.gpkg"
    dem = codes.copy(data=0.03 * pyflwdir.from_array(codes.values.astype("u1"), "d8").stream_distance())
    result, lines = hs.hand(dem, flwdir=codes, heads=vectors), geopandas.read_file(vectors, layer="NHDFlowline_Network")
    table, (rows, columns) = reaches_of(result), np.nonzero(result["streams"].values)
    pixels = shapely.points(result["x"].values[columns], result["y"].values[rows])
    near, nearest = lines.to_crs(codes.rio.crs).sindex.nearest(pixels, return_all=False, max_distance=30)
    ids = table.feature_id[result["catchments"].values[rows, columns]].to_numpy()
    assert (~table.index.isin(table.downstream)).sum() == lines.StartFlag.sum()
    assert near.size > 0.99 * pixels.size
    assert (ids[near] == lines.COMID[nearest]).mean() > 0.97
    assert (table.feature_id > 0).mean() > 0.99
