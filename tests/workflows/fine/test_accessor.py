"""The `.hydro` accessor, against plain versions and pyflwdir."""

import itertools
import subprocess
import sys

import dask.array
import matplotlib
import numpy as np
import pyflwdir
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import hydroscale as hs
from tests.inputs import SEA, cuts, network, networks, placed, tile_of, zigzag
from tests.reference import Fine, Network


def chunked(flwdir, cuts):
    return flwdir.chunk(tile_of(flwdir, cuts))


def point(data, cell):
    return float(data.x[cell[1]]), float(data.y[cell[0]])


def cells_of(profile, data):
    rows, columns = (data.get_index(axis).get_indexer(profile[axis].values).tolist() for axis in "yx")
    return list(zip(rows, columns, strict=True))


def assert_same_regions(ours, theirs):
    pairs = np.unique(np.stack([np.ravel(ours), np.ravel(theirs)]), axis=1)
    assert pairs.shape[1] == np.unique(ours).size == np.unique(theirs).size
    np.testing.assert_array_equal(np.equal(ours, 0), np.equal(theirs, 0))


def maps_of(data):
    hydro, area = data.hydro, float(data.hydro.area().sum()) / 1e6
    noise = hydro.area().copy(data=np.random.default_rng(0).lognormal(0, 9, (data.y.size, data.x.size)))
    return [
        *(hydro.basins(), hydro.stream_order(), hydro.stream_order("classic", min_area=area / 200)),
        *(hydro.distance_to_mouth(), hydro.distance_to_source(), hydro.accumulate(noise)),
        *(hydro.subbasins(min_area=area / 30), hydro.subbasins(min_order=2), hydro.pfafstetter(2)),
    ]


@given(networks(40), cuts)
def test_maps_do_not_depend_on_the_chunks(flwdir, cuts):
    for whole, lazy in zip(maps_of(flwdir), maps_of(chunked(flwdir, cuts)), strict=True):
        assert (whole.chunks, lazy.chunks) == (None, chunked(flwdir, cuts).chunks)
        xr.testing.assert_identical(whole, lazy.compute())
        assert whole.rio.crs == flwdir.rio.crs
        xr.testing.assert_identical(whole.coords.to_dataset(), flwdir.coords.to_dataset())


@given(networks(40), cuts, st.randoms())
def test_against_the_plain_network(flwdir, cuts, random):
    fine, hydro = Fine(flwdir), chunked(flwdir, cuts).hydro
    np.testing.assert_allclose(hydro.upstream_area(), fine.as_map(fine.uparea) / 1e6, rtol=1e-6)
    np.testing.assert_array_equal(hydro.stream_order(), fine.as_map(fine.strahler(), 0))
    below, above = {}, {}
    for place in fine.order:
        below[place] = below[fine.down[place]] + fine.step_length(place) if fine.down[place] else 0
    for place in reversed(fine.order):
        above[place] = max((above[donor] + fine.step_length(donor) for donor in fine.up[place]), default=0)
    np.testing.assert_allclose(hydro.distance_to_mouth(), fine.as_map(below), rtol=1e-6)
    np.testing.assert_allclose(hydro.distance_to_source(), fine.as_map(above), rtol=1e-6)

    cells = random.sample(fine.order, min(3, len(fine.order)))
    met = fine.first_met({cell: number for number, cell in enumerate(cells, 1)})
    labels = hydro.watershed(*zip(*(point(flwdir, cell) for cell in cells), strict=True))
    np.testing.assert_array_equal(labels, fine.as_map({place: met[place] or 0 for place in fine.down}, 0))
    path = hydro.path(*point(flwdir, cells[0]))
    assert cells_of(path, flwdir) == list(fine.path(cells[0]))
    assert float(path.distance[-1]) == pytest.approx(below[cells[0]])
    stem = cells_of(hydro.main_stem(*point(flwdir, cells[0])), flwdir)
    assert (stem[-1], fine.up[stem[0]]) == (cells[0], [])
    for donor, place in itertools.pairwise(stem):
        assert fine.down[donor] == place
        assert fine.uparea[donor] == pytest.approx(max(fine.uparea[other] for other in fine.up[place]))


@pytest.fixture(scope="module")
def pair():
    """One map for us and for pyflwdir, with areas that never tie."""
    flwdir = placed(network((90, 110), seed=5, ends=3), north=900, west=0, step=30, crs="EPSG:5070")
    peer = pyflwdir.from_array(flwdir.values, "d8", transform=flwdir.rio.transform())
    areas = np.where(flwdir == SEA, np.nan, np.random.default_rng(0).uniform(0.5, 1.5, flwdir.shape))
    uparea = peer.accuflux(np.nan_to_num(areas))
    data = xr.Dataset({"flwdir": flwdir, "subare": flwdir.copy(data=areas * 1e6)}).chunk(37)
    return data, pyflwdir.from_array(flwdir.values, "d8", transform=flwdir.rio.transform()), uparea


def test_sums_orders_and_distances_are_those_of_pyflwdir(pair):
    data, peer, uparea = pair
    land = data.flwdir.values != SEA
    np.testing.assert_allclose(data.hydro.accumulate("subare").values[land] / 1e6, uparea[land])
    np.testing.assert_array_equal(data.hydro.stream_order(), peer.stream_order())
    np.testing.assert_array_equal(data.hydro.stream_order(min_area=20), peer.stream_order(mask=uparea >= 20))
    np.testing.assert_array_equal(data.flwdir.hydro.stream_order("classic"), peer.stream_order("classic"))
    distances = peer.stream_distance(unit="m")[land]
    np.testing.assert_allclose(data.hydro.distance_to_mouth().values[land], distances, rtol=1e-5)


def test_regions_are_those_of_pyflwdir(pair):
    data, peer, uparea = pair
    assert_same_regions(data.hydro.basins(), peer.basins())
    assert_same_regions(data.hydro.subbasins(min_order=3), peer.subbasins_streamorder(min_sto=3)[0])
    ours, theirs = data.hydro.subbasins(min_area=300).values, peer.subbasins_area(300, uparea=uparea)[0]
    shared = np.unique(np.stack([ours.ravel(), theirs.ravel()]), axis=1, return_counts=True)[1]
    assert np.sort(shared)[-ours.max() - 1 :].sum() > 0.95 * ours.size
    is_split = np.isin(np.arange(ours.max() + 1), ours[peer.accuflux(np.ones(ours.shape)) > 600])
    assert np.bincount(ours.ravel(), np.nan_to_num(data.subare).ravel())[is_split].min() >= 300e6
    ours, theirs = data.hydro.pfafstetter(2).values, peer.subbasins_pfafstetter(2, uparea=uparea)[0]
    assert (ours == theirs)[ours > 20].mean() > 0.95  # it does not divide the interbasin at the mouth
    ours, theirs = data.hydro.pfafstetter().values, peer.subbasins_pfafstetter(1, uparea=uparea)[0]
    # Above two tributaries that join in one cell, it gives the main stem the lower odd digit.
    assert ((ours == theirs) | ((ours == theirs + 2) & (ours % 2 == 1))).all()
    assert (ours == theirs).mean() > 0.99
    cells = np.argwhere((uparea > 200) & (uparea < 900))[::40]
    x, y = data.x.values[cells[:, 1]], data.y.values[cells[:, 0]]
    np.testing.assert_array_equal(data.hydro.watershed(x, y), peer.basins(xy=(x, y)))


def test_paths_and_streams_are_those_of_pyflwdir(pair):
    data, peer, uparea = pair
    width, mouth = data.x.size, uparea.argmax()
    stem = [row * width + column for row, column in cells_of(data.flwdir.hydro.main_stem(), data)]
    assert stem[::-1] == peer.path(np.array([mouth]), direction="up")[0][0].tolist()
    path = data.hydro.path(*point(data, divmod(stem[0], width)))
    assert [row * width + column for row, column in cells_of(path, data)] == peer.path(np.array(stem[:1]))[0][
        0
    ].tolist()
    streams = data.hydro.streams(20)
    theirs = {tuple(map(tuple, line["geometry"]["coordinates"])) for line in peer.streams(mask=uparea >= 20)}
    assert {tuple(line.coords) for line in streams.geometry} == {line for line in theirs if len(set(line)) > 1}
    np.testing.assert_allclose(streams["length"], streams.geometry.length)
    joined = streams.merge(streams, left_on="downstream", right_on="stream")
    assert len(joined) > 50
    assert all(one.coords[-1] == other.coords[0] for one, other in joined[["geometry_x", "geometry_y"]].values)


def test_a_variable_with_time_is_summed_lazily_map_by_map(pair):
    data, peer, _ = pair
    values, land = np.random.default_rng(1).normal(size=(data.x.size, 5, data.y.size)), data.flwdir.values != SEA
    values[3, 2, 50] = np.nan
    rain = xr.DataArray(values, {"lon": data.x.values, "time": range(5), "lat": data.y.values}, attrs={"units": "mm"})
    sums = data.hydro.accumulate(rain.sortby("lat").chunk(time=2))
    assert (sums.dims, sums.units, sums.rio.crs) == (("x", "time", "y"), "mm", data.rio.crs)
    expected = peer.accuflux(np.nan_to_num(values[:, 2].T))
    np.testing.assert_allclose(sums.sel(time=2).values.T[land], expected[land], atol=1e-9)
    weights = np.nan_to_num(data.subare.values) * ~np.isnan(values[:, 2].T)
    with np.errstate(invalid="ignore"):
        means = peer.accuflux(np.nan_to_num(values[:, 2].T) * weights) / peer.accuflux(weights)
    np.testing.assert_allclose(data.hydro.upstream_mean(rain).sel(time=2).values.T[land], means[land], atol=1e-9)


def test_polygons_cover_their_cells_whatever_the_chunks(pair):
    flwdir = pair[0].flwdir
    polygons, basins = flwdir.hydro.polygons(), flwdir.hydro.basins().values
    assert polygons.is_valid.all()
    np.testing.assert_allclose(polygons.area, np.bincount(basins.ravel())[1:] * 900)
    np.testing.assert_allclose(polygons["area"], polygons.area / 1e6)
    assert polygons.geometry[0].contains(polygons.geometry[0].representative_point())
    assert polygons.to_wkb().equals(flwdir.compute().hydro.polygons().to_wkb())
    assert flwdir.hydro.polygons(flwdir.hydro.pfafstetter())["id"].tolist() == list(range(1, 10))


@pytest.fixture(scope="module", params=["ohu", "flow"])
def level(request, client):
    flwdir = placed(network((120, 150), seed=2, ends=6))
    return hs.upscale(flwdir, factor=4, method=request.param)["x4"].to_dataset()


def test_a_level_gives_its_own_layers_back(level):
    bare = level.drop_vars(["uparea", "basins", "strord"]).chunk(7)
    np.testing.assert_allclose(bare.hydro.upstream_area(), level.uparea)
    np.testing.assert_array_equal(bare.hydro.basins(), level.basins)
    np.testing.assert_array_equal(bare.hydro.stream_order(), level.strord)
    stem = level.hydro.main_stem()
    assert float(stem.uparea[-1]) == level.uparea.max()
    assert float(stem.distance[-1]) == pytest.approx(float(stem.rivlen_ds[:-1].sum()))
    turned = level.isel(y=slice(None, None, -1), x=slice(None, None, -1)).transpose("x", "y")
    xr.testing.assert_equal(turned.hydro.basins().sortby("x").sortby("y", ascending=False), level.hydro.basins())


def test_clipping_leaves_a_sound_network(level):
    whole, cell = Network.of_level(level), tuple(np.argwhere(level.strord.values == level.strord.values.max())[0])
    above = level.chunk(5).hydro.clip(outlet=point(level, cell)).compute()
    assert float(above.subare.sum()) / 1e6 == pytest.approx(float(level.uparea[cell]))
    assert len(Network.of_level(above).up[None]) == 1
    assert above.subare.notnull()[[0, -1]].any("x").all()
    assert above.rio.transform() == pytest.approx(above.rio.transform(recalc=True))
    assert {name: above[name].dtype for name in above} == {name: level[name].dtype for name in level}
    assert int(level.hydro.clip([1, 2]).subare.count()) == level.basins.isin([1, 2]).sum()

    box = level.hydro.clip(bbox=(10.02, 49.93, 10.09, 49.98))
    top, left = 6, 6
    assert box.subare.shape == (15, 21)
    for (row, column), target in Network.of_level(box).down.items():
        before = whole.down[row + top, column + left]
        stays = before and top <= before[0] < top + 15 and left <= before[1] < left + 21
        assert target == ((before[0] - top, before[1] - left) if stays else None)
        assert target or "flwdir" not in box or box.flwdir[row, column] in (0, 255)
    sliced = level.isel(y=slice(top, top + 15), x=slice(left, left + 21))
    np.testing.assert_array_equal(sliced.hydro.stream_order(), box.hydro.stream_order())


def test_a_watershed_reads_only_the_chunks_that_it_touches():
    codes, read = np.full((40, 40), SEA, np.uint8), set()
    codes[:, 8:12], codes[5, 20:] = zigzag(40), 16

    def note(block, block_id=None):
        read.add(block_id)
        return block

    flwdir = placed(codes).copy(data=dask.array.from_array(codes, 10).map_blocks(note, meta=codes[:0, :0]))
    assert flwdir.hydro.watershed(*point(flwdir, (15, 10))).sum().compute(scheduler="sync") == 16
    assert read == {(0, 0), (0, 1), (1, 0), (1, 1)}


def test_the_plot_shows_rivers_on_basins(level):
    matplotlib.use("agg")
    axes = level.hydro.plot()
    axes.figure.canvas.draw()
    red, _, blue, _ = np.asarray(axes.figure.canvas.buffer_rgba(), float).transpose(2, 0, 1)
    assert (blue - red > 80).sum() > 3000
    assert axes.get_xlim() == pytest.approx((10, 10 + 152 / 1200))


@pytest.mark.parametrize("size", [1, 4])
def test_a_loop_is_refused_with_its_place(size):
    flwdir = placed(np.array([[1, 4, 0], [64, 16, 16]], np.uint8)).chunk(size)
    for call in (lambda: flwdir.hydro.basins(), lambda: flwdir.hydro.path(*point(flwdir, (1, 2)))):
        with pytest.raises(hs.InputError, match=r"loop through the cell at x 10\.00"):
            call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data: (data * 0 + 3).hydro.basins(), "value 3 .*open_flwdir"),
        (lambda data: data.to_dataset(name="dem").hydro.basins(), "needs `flwdir`.* holds dem"),
        (lambda data: data.hydro.watershed(50, 10), r"\(50, 10\) is not on land"),
        (lambda data: data.hydro.accumulate(data[1:]), "Regrid"),
        (lambda data: data.hydro.accumulate("rain"), "one of flwdir"),
        (lambda data: data.hydro.subbasins(), "either min_area"),
        (lambda data: data.hydro.pfafstetter(10), "from 1 to 9"),
        (lambda data: data.hydro.clip(99), "no basin 99"),
        (lambda data: data.hydro.clip(bbox=(0, 0, 1, 1)), "holds no cell"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(hs.InputError, match=message):
        call(placed(network((8, 9))))


@pytest.mark.parametrize("modules", ["hydroscale, xarray", "xarray, hydroscale"])
def test_importing_the_package_is_enough(modules):
    subprocess.run([sys.executable, "-c", f"import {modules}; xarray.Dataset.hydro, xarray.DataTree.hydro"], check=True)
