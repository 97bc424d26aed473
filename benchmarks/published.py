"""Compare IHU with the published MERIT Hydro IHU around Beira, and with pyflwdir given the same area in two units."""

import sys

import numpy as np
import pyflwdir
import rioxarray
from common import DATA, print_table, reference

import hydroscale

if not (reference("beira") and reference("beira_published")):
    sys.exit()

fine = {name: rioxarray.open_rasterio(DATA / "beira" / f"{name}.tif")[0, :980, 4:744] for name in ("dir", "upa", "elv")}
published = {
    name: rioxarray.open_rasterio(DATA / "beira_published" / f"{name}.tif").values[0, 216:314, 238:312]
    for name in ("flwdir", "uparea", "elevtn", "rivlen", "rivslp")
}
land, areas = published["flwdir"] != 247, fine["upa"].values
level = hydroscale.upscale(fine["dir"], factor=10, method="ihu", uparea=fine["upa"], elevtn=fine["elv"])["x10"]
peer = pyflwdir.from_array(fine["dir"].values, ftype="d8")

at_outlets = fine["upa"].sel(x=level.outlon.fillna(0), y=level.outlat.fillna(0), method="nearest").values
same = land & np.isclose(at_outlets, published["uparea"], rtol=1e-5)
sloping = same & (published["rivslp"] > 0)
shares = {
    "Directions": (level.flwdir.values == published["flwdir"])[land],
    "Outlets": same[land],
    "`elevtn`, at equal outlets": np.isclose(level.elevtn, published["elevtn"], atol=1e-3)[same],
    "`rivlen` within 1 %, at equal outlets": np.isclose(level.rivlen, published["rivlen"], rtol=0.01)[same],
    "`rivslp` within 1 %, at equal outlets with a slope": np.isclose(level.rivslp, published["rivslp"], 0.01)[sloping],
    "`rivslp` within 10 %, at the same": np.isclose(level.rivslp, published["rivslp"], 0.1)[sloping],
}
for unit, given in (("km2", areas), ("pixels", areas / areas[areas > 0].min())):
    directions = peer.upscale(10, method="ihu", uparea=given)[0].to_array()
    shares[f"Directions of pyflwdir, given the area in {unit}"] = (directions == published["flwdir"])[land]
print_table(["Equal to the published", "Share"], [[name, f"{equal.mean():.1%}"] for name, equal in shares.items()])
ratios = (
    level.uparea.values[same] / published["uparea"][same],
    level.rivslp.values[sloping] / published["rivslp"][sloping],
)
print("\nMedian ratio to the published `uparea` and `rivslp`:", *(f"{np.median(ratio):.4f}" for ratio in ratios))
