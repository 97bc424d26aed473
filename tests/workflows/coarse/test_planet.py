"""Islands on the whole grid of MERIT Hydro: 432,000 x 180,000 pixels."""

import numpy as np
import pytest

import hydroscale as hs
from tests.inputs import SEA, network, placed, saved, terrain
from tests.reference import Fine, Network

pytestmark = pytest.mark.usefixtures("client")
PLANET, SIDE = (-180, -60, 180, 90), 120
CODES, HEIGHTS = network((SIDE, SIDE), seed=7, sea=0, ends=2), terrain((SIDE, SIDE), 7)
# The north-western corners. The pixels of the first are numbered beyond 2^36.
ISLANDS = {"south": (170, -59.9), "pole": (20, 90), "date line": (179.95, -17)}


@pytest.fixture(scope="module")
def tiles(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planet")
    for name, (west, north) in ISLANDS.items():
        for suffix, values in (("dir", CODES), ("elv", HEIGHTS)):
            for left in (0, SIDE // 2):
                edge = (west + left / 1200 + 180) % 360 - 180
                saved(folder / f"{name}{left}_{suffix}.tif", values[:, left : left + SIDE // 2], west=edge, north=north)
    return folder


@pytest.fixture(scope="module")
def planet(tiles, client, tmp_path_factory):
    return hs.upscale(tiles, tmp_path_factory.mktemp("out") / "planet.zarr", res=["30s", "3min"], bbox=PLANET)


def island_of(grid, name, per_degree):
    west, north = ISLANDS[name]
    steps = np.arange(SIDE * per_degree // 1200)
    columns = (round((west + 180) * per_degree) + steps) % (360 * per_degree)
    return grid.isel(y=round((90 - north) * per_degree) + steps, x=columns).load()


@pytest.mark.parametrize("name", ISLANDS)
def test_the_layers_hold_anywhere(planet, name):
    level, fine = island_of(planet["30s"].dataset, name, 120), Fine(placed(CODES, *ISLANDS[name]))
    level["outlon"] = level.outlon % 360
    coarse, outlets = Network.of_level(level), fine.outlets(level)
    assert len(coarse.order) == len(outlets) == 144
    below = fine.first_met({pixel: cell for cell, pixel in outlets.items()})
    for cell, pixel in outlets.items():
        assert (level.uparea - level.upaerr).values[cell] * 1e6 == pytest.approx(fine.uparea[pixel], rel=1e-4)
        is_sound = below[fine.down[pixel]] == coarse.down[cell] and bool(coarse.down[cell] or not fine.down[pixel])
        assert level.flwerr.values[cell] != is_sound
        lengths = [
            length for other, length in fine.downstream(pixel) if other in outlets.values() or not fine.down[other]
        ]
        assert level.rivlen_ds.values[cell] == pytest.approx([*lengths, 0][0], rel=1e-4)
        assert level.basins.values[cell] == level.basins.values[[*coarse.path(cell)][-1]]
    assert level.flwerr.sum() < 10
    assert level.elevtn.notnull().all()
    assert set(level.basins.values[:, 5]) & set(level.basins.values[:, 6])


def test_an_island_has_the_directions_that_it_has_alone(planet):
    alone = hs.upscale(placed(CODES, *ISLANDS["south"]), res="30s")["30s"]
    np.testing.assert_array_equal(island_of(planet["30s"].dataset, "south", 120).flwdir, alone.flwdir)
    assert (planet["3min"].flwdir != SEA).sum() == 12


def test_a_dem_drains_across_the_date_line(tiles, tmp_path):
    fine = hs.derive(tiles / "date*_elv.tif", tmp_path / "fine.zarr", bbox=(-180, -17.1, 180, -17))
    alone = hs.derive(placed(HEIGHTS, 10, -17), bbox=(9, -17.1, 11, -17)).isel(x=slice(1200, 1320))
    for layer in ("flwdir", "upgrid", "elevtn"):
        np.testing.assert_array_equal(fine[layer].isel(x=np.arange(-60, 60)), alone[layer])
