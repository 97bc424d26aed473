"""Cases on the reference data."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rioxarray

from compatibility.cases import accessor
from compatibility.cases.calls import GIS_FORMATS, IHU, METHODS, MODELS, Call, Cases, Stores, opened, run_config

OUT = "out.zarr"
MOSELLE = 7.55, 50.36
BEIRA_COVERED = 34.34, -20.11, 34.94, -19.31  # the land cover ends just short of the DEM


def cases(data: Path, stores: Stores) -> Cases:
    """All reference cases."""
    for place in (rhine, beira, eno, new_hope, srtm, iceland):
        for name, case in place(data, stores):
            yield f"{place.__name__}/{name}", case


def rhine(data: Path, stores: Stores) -> Cases:
    flwdir, dem = data / "rhine" / "dir.tif", data / "rhine" / "elv.tif"
    old = {
        method: stores.of(f"rhine-{method}.zarr", Call("upscale", flwdir, res="5min", method=method, elevtn=dem))
        for method in METHODS
    }
    for method in METHODS:
        options = {"factor": [5, 10, 20], "method": method, "elevtn": dem, "unit_catchments": True, "tile": 300}
        yield f"upscale/{method}", Call("upscale", flwdir, OUT, **options)
        yield f"evaluate/{method}", Call("evaluate", old[method], tile=300)
    for to in (*MODELS, *GIS_FORMATS):
        yield f"export/{to}", Call("export", old["ohu"], "out", to=to, tile=300)
    yield "export/moselle", Call("export", old["ohu"], "out", to="wflow", outlet=MOSELLE)
    yield "accumulate", Call("accumulate", flwdir, OUT, weights=dem, tile=200)
    yield "derive", Call("derive", dem, OUT, tile=300)
    yield "check", Call("check", flwdir, table="faults.csv", repair="sound.tif", tile=200)
    yield "snap", Call("snap", old["ohu"], data / "rhine_points" / "gauges.csv", "out.csv", tile=300)
    yield "route", Call("route", old["ohu"], "out.nc", lakes=data / "rhine_points" / "lakes.gpkg")
    yield "report", Call("report", old["ohu"], old["eam"], out="out.html", tile=300)
    yield from accessor.cases("d8", Call("open_flwdir", flwdir), 400, 500)
    yield from accessor.cases("flow", opened(old["flow"], "5min"), None, 500)


def beira(data: Path, stores: Stores) -> Cases:
    folder, runoff = data / "beira", data / "era5_runoff" / "era5_ro_20190101-20190501_daily_moz.nc"
    flwdir, dem = folder / "dir.tif", folder / "elv.tif"
    layers = {"elevtn": dem, "rivwth": folder / "wth.tif", "uparea": folder / "upa.tif"}
    water = Call(lambda: rioxarray.open_rasterio(folder / "wth.tif")[0] != 0)
    levels = stores.of("beira.zarr", Call("upscale", flwdir, res="30s", **layers))
    fine = stores.of("beira-fine.zarr", Call("derive", dem, permanent_water=water))
    hand = stores.of("beira-hand.zarr", Call("hand", dem, min_area=5, flwdir=flwdir, bbox=BEIRA_COVERED))
    classes = [20, 30, 40, 50, 60, 80, 90, 112, 114, 116, 124, 126, 200]
    lookup = pd.DataFrame({"class": classes, "manning": np.linspace(0.02, 0.14, len(classes))})
    for method in METHODS:
        yield f"upscale/{method}", Call("upscale", flwdir, OUT, res=["30s", "1min"], method=method, tile=300, **layers)
    yield "upscale/like", Call("upscale", flwdir, OUT, like=data / "beira_published" / "flwdir.tif", **layers, **IHU)
    yield (
        "derive",
        Call("derive", dem, OUT, permanent_water=water, waterways=folder / "rivers.gpkg", max_gap=0, tile=300),
    )
    yield "hand", Call("hand", dem, OUT, min_area=5, flwdir=flwdir, flowlines=folder / "rivers.gpkg", tile=300)
    yield "rating", Call("rating", hand, "out.parquet", land_cover=folder / "landcover.tif", lookup=lookup, tile=300)
    yield "flood", Call("flood", hand, "out.tif", stage=3, tile=300)
    yield "check", Call("check", flwdir, table="faults.csv", repair="sound.tif", tile=300)
    yield "evaluate", Call("evaluate", levels, tile=300)
    compared = {"rivers": folder / "rivers.gpkg", "width_column": "rivwth", "min_area": 50, "tile": 300}
    yield "validate", Call("validate", fine, flwdir, **compared)
    yield "route", Call("route", levels, "out.nc", runoff=runoff, runoff_units="m")
    yield "export/cama", Call("export", levels, "out", to="cama", runoff=runoff, mean_runoff=runoff, runoff_units="m")
    yield "export/wflow", Call("export", levels, "out", to="wflow", tile=300)
    yield "export/of-derive", Call("export", fine, "out", to="gpkg", tile=400)
    yield "report", Call("report", levels, fine, hand, out="out.html")


def eno(data: Path, stores: Stores) -> Cases:
    folder = data / "eno"
    dem, mask = folder / "dem.tif", folder / "src.tif"
    hand = stores.of("eno.zarr", Call("hand", dem, streams=mask))
    variants: dict[str, dict[str, Any]] = {
        "mask": {"streams": mask},
        "taudem": {"streams": mask, "flwdir": folder / "p.tif", "codes": "taudem", "angle": folder / "ang.tif"},
        "lines": {"heads": folder / "net.shp", "conditioning": "breach", "routing": "d8"},
    }
    for name, options in variants.items():
        yield f"hand/{name}", Call("hand", dem, OUT, tile=300, **options)
    yield "derive", Call("derive", dem, OUT, tile=300)
    yield "upscale", Call("upscale", folder / "p.tif", OUT, factor=[5, 25], elevtn=folder / "fel.tif", tile=300, **IHU)
    yield "check", Call("check", folder / "p.tif", repair="sound.tif", tile=300)
    yield "rating", Call("rating", hand, "out.csv", columns="noaa", tile=300)
    yield "flood", Call("flood", hand, "out.tif", stage=2, tile=300)
    yield "export", Call("export", hand, "out", to="gpkg")


def new_hope(data: Path, _: Stores) -> Cases:
    flwdir, vectors = data / "new_hope" / "fdr.tif", data / "new_hope" / "nhdplus.gpkg"

    def heights(areas: Any) -> Any:
        """The data has no DEM. This one falls along its directions."""
        return (200 - 10 * np.log(areas.upgrid)).astype("f4").drop_attrs(deep=False)

    for method in ("ohu", "drt"):
        yield f"upscale/{method}", Call("upscale", flwdir, OUT, factor=10, res="1km", method=method, tile=400)
    dem = Call(heights, Call("accumulate", flwdir))
    yield "hand", Call("hand", dem, OUT, flwdir=flwdir, heads=vectors, catchments=vectors, line_length=True, tile=400)
    yield "check", Call("check", flwdir, table="faults.csv", tile=400)
    yield "validate", Call("validate", flwdir, rivers=f"{vectors}:NHDFlowline_Network", stream_area=0.5, tile=400)


def srtm(data: Path, _: Stores) -> Cases:
    dem = data / "srtm" / "N44W072.hgt"
    yield "derive", Call("derive", dem, OUT, inland_volume=2e5, tile=350)
    yield "hand", Call("hand", dem, OUT, min_area=5, tile=350)
    config = {
        "run": {"workers": 1},
        "derive": {"dem": str(dem), "out": "fine.zarr"},
        "upscale": {"out": "levels.zarr", "res": ["30s", "5min"], **IHU},
        "evaluate": {"out": "scores.csv"},
        "export": {"to": "lisflood", "level": "30s", "out": "model"},
        "report": {"out": "report.html"},
    }
    yield "run", run_config(config)


def iceland(data: Path, stores: Stores) -> Cases:
    flwdir = data / "iceland" / "dir.tif"
    levels = stores.of("iceland.zarr", Call("upscale", flwdir, res="1min"))
    for method in ("ohu", "ihu", "flow"):
        yield f"upscale/{method}", Call("upscale", flwdir, OUT, factor=[10, 100], res="5min", method=method)
    yield "upscale/planet", Call("upscale", flwdir, OUT, res="15min", bbox=(-180, -60, 180, 90), **IHU)
    yield "check", Call("check", flwdir, table="faults.csv")
    yield "evaluate", Call("evaluate", levels)
    yield "snap", Call("snap", levels, data / "iceland" / "gauges.csv", "out.csv")
    yield "export", Call("export", levels, "out", to="wflow", slope=0.001)
