"""Cases on the made terrains. Most have small tiles, so that rivers, flats and lakes cross many seams."""

import itertools
import json
from pathlib import Path
from typing import Any

import rioxarray
import xarray as xr

from compatibility.cases import accessor
from compatibility.cases.calls import (
    GIS_FORMATS,
    IHU,
    METHODS,
    MODELS,
    Call,
    Cases,
    Stores,
    command,
    opened,
    refused,
    run_config,
    together,
)
from compatibility.terrains import COAST, PLAIN, SEAM

OUT, TILE = "out.zarr", 70
CUT = COAST.box(20, 130, 10, 120)  # through the main river, which then flows in from outside


def cases(inputs: Path, stores: Stores) -> Cases:
    """All made cases."""
    made = MadeCases(inputs, stores)
    for family in (
        *(made.upscale, made.accumulate, made.derive, made.hand, made.floods, made.check, made.scores, made.route),
        *(made.export, made.report, made.chains, made.reading, made.accessor, made.old_stores, made.commands),
        made.refusals,
    ):
        yield from family()


def array(path: Path) -> Call:
    """A raster as an array in memory."""
    return Call(lambda: rioxarray.open_rasterio(path)[0].load())


def on_a_river(level: xr.Dataset) -> tuple[float, float]:
    """The centre of the cell whose upstream area is nearest to half the largest."""
    cell = level.isel(abs(level.uparea - level.uparea.max() / 2).compute().argmin(...))
    return float(cell.x), float(cell.y)


class MadeCases:
    """The made inputs, the stores that the release makes of them, and a method for each family of cases."""

    def __init__(self, inputs: Path, stores: Stores) -> None:
        self.coast, self.plain, self.globe, self.wide = (inputs / name for name in ("coast", "plain", "globe", "wide"))
        coast, plain = self.coast, self.plain

        def levels(folder: Path, **options: Any) -> Call:
            return Call("upscale", folder / "dir.tif", elevtn=folder / "elv.tif", rivwth=folder / "wth.tif", **options)

        calls = {method: levels(coast, method=method, factor=4, res="30s") for method in METHODS} | {
            "inflow": levels(coast, factor=5, uparea=coast / "upa.tif", bbox=CUT, unit_catchments=True),
            "bare": Call("upscale", coast / "dir.tif", factor=5),
            "like": levels(coast, like=coast / "like.tif"),
            "plain": levels(plain, res="150m"),
            "globe": levels(self.globe, factor=2),
            "wide": levels(self.wide, factor=2, method="eam"),
            "derive": Call("derive", coast / "elv.tif", permanent_water=coast / "water.tif"),
            "accumulate": Call("accumulate", coast / "dir.tif", weights=coast / "weights.tif"),
            "hand": Call("hand", plain / "elv.tif", heads=plain / "lines.gpkg", max_length=600),
            "masked": Call("hand", plain / "elv.tif", streams=plain / "streams.tif", flwdir=plain / "dir.tif"),
        }
        self.old = {name: stores.of(f"{name}.zarr", call) for name, call in calls.items()}
        self.curves = stores.of("rating.csv", Call("rating", self.old["hand"], stages="0:6:0.25"))
        self.outlet = Call(on_a_river, opened(self.old["ohu"], "x4"))

    def upscale(self) -> Cases:
        coast, plain, globe, wide = self.coast, self.plain, self.globe, self.wide
        layers = {"elevtn": coast / "elv.tif", "rivwth": coast / "wth.tif", "unit_catchments": True}
        inflow = {"factor": 5, "uparea": coast / "upa.tif", "bbox": CUT, "elevtn": coast / "elv.tif"}

        def case(folder: Path, tile: int = TILE, **options: Any) -> Call:
            return Call("upscale", folder / "dir.tif", OUT, tile=tile, **IHU | options)

        for method in METHODS:
            yield f"upscale/{method}/levels", case(coast, 50, method=method, factor=[3, 7], res="30s", **layers)
            yield f"upscale/{method}/inflow", case(coast, 37, method=method, **inflow)
        for method in ("ohu", "ihu", "flow"):
            yield f"upscale/{method}/globe", case(globe, method=method, factor=4, elevtn=globe / "elv.tif")
        for method in ("ihu", "drt"):
            yield f"upscale/{method}/projected", case(plain, method=method, res="200m", elevtn=plain / "elv.tif")
        for method in ("ohu", "drt"):
            yield f"upscale/{method}/like", case(coast, method=method, like=coast / "like.tif", **layers)
        tuned = {"effort": 2, "effective_radius": 0.4, "min_length": 0.4, "min_area": 0.1, "slope_length": 700}
        for method in ("ohu", "ihu"):
            yield f"upscale/{method}/tuned", case(coast, method=method, factor=6, elevtn=coast / "elv.tif", **tuned)
        yield "upscale/ohu/default", Call("upscale", coast / "dir.tif", OUT, factor=5)
        yield "upscale/wide", case(wide, 400, factor=[2, 30], elevtn=wide / "elv.tif", unit_catchments=True)
        yield "upscale/date-line", case(globe, res="2deg", bbox=(150, 40, -150, 60))
        yield "upscale/beyond-the-data", case(coast, 500, res="1min", bbox=(-0.5, -0.25, 0.25, 0.5))
        yield "upscale/companions", Call("upscale", coast / "merit", OUT, res="15s", tile=TILE, **IHU)
        yield "upscale/ldd", Call("upscale", coast / "ldd.tif", OUT, factor=5, **IHU)
        yield (
            "upscale/arrays",
            Call("upscale", array(coast / "dir.tif"), factor=5, elevtn=array(coast / "elv.tif"), **IHU),
        )
        yield "upscale/opened", Call("upscale", Call("open_flwdir", coast / "dir.tif", bbox=CUT), OUT, factor=5, **IHU)
        yield "upscale/of-derive", Call("upscale", self.old["derive"], OUT, res="30s", tile=TILE, **IHU)
        yield "upscale/of-hand", Call("upscale", self.old["hand"], OUT, factor=5, tile=TILE, **IHU)
        yield "upscale/of-a-level", Call("upscale", Call(Path, self.old["ohu"], "x4"), OUT, factor=3, tile=16, **IHU)

    def accumulate(self) -> Cases:
        for folder, tile in ((self.coast, 23), (self.plain, TILE), (self.globe, TILE), (self.wide, 400)):
            weighted = Call("accumulate", folder / "dir.tif", OUT, weights=folder / "weights.tif", tile=tile)
            yield f"accumulate/{folder.name}", weighted
        yield "accumulate/box", Call("accumulate", self.coast / "dir.tif", bbox=CUT, tile=SEAM)
        yield "accumulate/of-derive", Call("accumulate", self.old["derive"], OUT)

    def derive(self) -> Cases:
        coast = self.coast
        water = {
            "permanent_water": coast / "water.tif",
            "occurrence": coast / "occurrence.tif",
            "tree_cover": coast / "trees.tif",
            "ice": coast / "ice.tif",
        }
        variants: dict[str, dict[str, Any]] = {
            "bare": {"tile": 31},
            "all-drain": {"inland_volume": float("inf"), "min_area": 2},
            "many-inland": {"inland_volume": 2e4, "tile": 41},
            "water": water | {"max_gap": 0},
            "shares": {"permanent_water": coast / "shares.tif", "water": coast / "likelihood.tif", "max_gap": 0},
            "waterways": {"waterways": coast / "waterways.gpkg"},
            "edits": {"edits": coast / "edits.gpkg", "tile": 41},
            "box": {"bbox": CUT},
        }
        for name, options in variants.items():
            yield f"derive/{name}", Call("derive", coast / "elv.tif", OUT, **{"tile": TILE} | options)
        yield "derive/voids", Call("derive", coast / "voids.tif", OUT, max_void=8, tile=41)
        yield "derive/projected", Call("derive", array(self.plain / "elv.tif"), inland_volume=1e3, tile=SEAM)
        yield "derive/globe", Call("derive", self.globe / "elv.tif", OUT, inland_volume=1e12)
        yield "derive/wide", Call("derive", self.wide / "voids.tif", OUT, tile=400)

    def hand(self) -> Cases:
        plain, lines = self.plain, self.plain / "lines.gpkg"
        angles = Call(lambda store: store["angle"].load(), opened(self.old["hand"]))
        variants: dict[str, dict[str, Any]] = {
            "min-area": {"min_area": 0.1, "tile": 29},
            "mask": {"streams": plain / "streams.tif"},
            "heads": {"heads": plain / "heads.gpkg", "max_length": 400},
            "lines": {"heads": lines, "line_length": True, "line_slope": True},
            "flowlines": {"min_area": 0.2, "flowlines": lines, "id_column": "COMID", "max_offset": 100},
            "catchments": {"heads": lines, "catchments": plain / "catchments.gpkg"},
            "flwdir": {"min_area": 0.1, "flwdir": plain / "dir.tif"},
            "flwdir-breach": {"min_area": 0.1, "flwdir": plain / "dir.tif", "conditioning": "breach"},
            "angle": {"min_area": 0.1, "flwdir": self.old["hand"], "angle": angles},
            "breach": {"min_area": 0.1, "conditioning": "breach"},
            "d8": {"min_area": 0.1, "routing": "d8"},
            "merged": {"min_area": 0.03, "merge_short": True, "min_length": 200, "min_slope": 0.002},
            "box": {"min_area": 0.1, "bbox": PLAIN.box(10, 90, 20, 110)},
        }
        for name, options in variants.items():
            yield f"hand/{name}", Call("hand", plain / "elv.tif", OUT, **{"tile": 48} | options)
        yield "hand/voids", Call("hand", self.coast / "voids.tif", min_area=1, tile=TILE)
        yield "hand/of-derive", Call("hand", self.coast / "elv.tif", OUT, min_area=1, flwdir=self.old["derive"])
        yield "hand/globe", Call("hand", self.globe / "elv.tif", OUT, min_area=1e5, max_length=5e5)
        yield "hand/wide", Call("hand", self.wide / "elv.tif", OUT, min_area=2, tile=400)

    def floods(self) -> Cases:
        plain, hand, curves = self.plain, self.old["hand"], self.curves
        cover = {"land_cover": plain / "cover.tif", "lookup": plain / "lookup.csv"}
        fits = Call("calibrate", curves, plain / "gaugings.csv", "fits.csv", depth_shift=0.6, plot="fits.png")
        forecast = {"rating": curves, "discharge": plain / "forecast.csv", "skip_unknown": True}
        yield "rating/csv", Call("rating", hand, "out.csv", plot="curves.png", tile=29)
        yield "rating/parquet", Call("rating", hand, "out.parquet", manning=0.04, stages=[0, 0.5, 2], min_slope=0.01)
        yield "rating/noaa", Call("rating", hand, "out.csv", columns="noaa", huc="03030002", tile=48)
        yield "rating/land-cover", Call("rating", hand, "out.csv", tile=48, **cover)
        yield "rating/floodplain", Call("rating", opened(hand), bankfull=1, floodplain_manning=0.1, tile=48)
        yield "rating/calibrated", Call("rating", hand, "out.csv", stages="0:6:0.25", calibration=fits)
        yield "calibrate", together(fits, Call("calibrate", curves, plain / "gaugings.csv"))
        yield "flood/stage", Call("flood", hand, "out.tif", stage=1.5, plot="flood.png", tile=29)
        yield "flood/discharge", Call("flood", hand, "out.tif", tile=48, **forecast)
        yield "flood/memory", Call("flood", opened(hand), **forecast)
        surveyed = self.old["masked"], Call("rating", self.old["masked"]), plain / "sections.csv"
        yield "compare_sections", Call("compare_sections", *surveyed, dem=plain / "elv.tif")

    def check(self) -> Cases:
        faults, outputs = self.coast / "faults.tif", {"table": "faults.csv", "repair": "sound.tif", "codes": "esri"}
        for tile in (SEAM, 1000):
            yield f"check/tile-{tile}", Call("check", faults, tile=tile, **outputs)
        yield "check/box", Call("check", faults, bbox=CUT, tile=SEAM, **outputs)
        yield "check/ldd", Call("check", self.coast / "ldd.tif", repair="sound.tif", bbox=CUT)
        yield "check/globe", Call("check", self.globe / "dir.tif", **outputs)
        yield "check/of-derive", Call("check", self.old["derive"], tile=TILE)

    def scores(self) -> Cases:
        coast, old = self.coast, self.old
        for name in ("dmm", "drt", "flow", "inflow", "like", "plain"):
            yield f"evaluate/{name}", Call("evaluate", old[name], tile=TILE)
        yield "evaluate/several", Call("evaluate", old["ihu"], opened(old["eam"]), flwdir=coast / "dir.tif")
        compared = {"rivers": coast / "lines.gpkg", "width_column": "width", "min_area": 3, "stream_area": 1}
        yield "validate/coast", Call("validate", old["derive"], coast / "dir.tif", res="15s", tile=TILE, **compared)
        yield "validate/projected", Call("validate", old["hand"], self.plain / "dir.tif", res="300m", min_area=0.5)
        for name, level in (("ohu", "x4"), ("flow", "30s"), ("inflow", None), ("derive", None), ("accumulate", None)):
            options = {"level": level, "min_area": 2, "max_distance": 600, "tile": TILE}
            yield f"snap/{name}", Call("snap", old[name], coast / "gauges.csv", "out.csv", **options)
        yield "snap/projected", Call("snap", old["plain"], self.plain / "gauges.csv", min_area=0.2, max_error=10)

    def route(self) -> Cases:
        old, runoff = self.old, self.coast / "runoff.nc"
        variants: dict[str, dict[str, Any]] = {
            "event": {"tile": 16},
            "gridded": {"runoff": runoff, "tile": 16},
            "stamps": {
                "runoff": runoff,
                "var": "runoff",
                "runoff_units": "mm",
                "runoff_stamps": "end",
                "manning": 0.05,
            },
            "lakes": {"runoff": runoff, "lakes": self.coast / "lakes.tif", "fill_widths": "lakes", "min_slope": 0.002},
            "basin": {"runoff": runoff, "basin": 1, "width_law": (2, 0.5), "fill_widths": "all"},
            "outlet": {"runoff": runoff, "outlet": self.outlet, "min_area": 0},
            "box": {"runoff": runoff, "bbox": CUT},
        }
        for name, options in variants.items():
            yield f"route/{name}", Call("route", old["ohu"], "out.nc", **{"level": "x4", "min_area": 1} | options)
        yield "route/flow", Call("route", old["flow"], level="30s", min_area=1, runoff=runoff)
        yield "route/bare", Call("route", old["bare"], "out.nc", slope=0.001, runoff=runoff)
        yield "route/projected", Call("route", old["plain"], "out.nc", min_area=0.2)
        yield "route/globe", Call("route", old["globe"], "out.nc", runoff=self.globe / "runoff.nc")

    def export(self) -> Cases:
        runoff = self.coast / "runoff.nc"

        def case(store: str, to: str, **options: Any) -> Call:
            level = {"level": "x4"} if store in METHODS else {}
            return Call("export", self.old[store], "out", to=to, **{"tile": TILE} | level | options)

        cuts = {"whole": {}, "basin": {"basin": [1, 2]}, "outlet": {"outlet": self.outlet}, "box": {"bbox": CUT}}
        turns = itertools.cycle(list(cuts)[1:])
        for to in (*MODELS, *GIS_FORMATS):
            # Models share the code that cuts, and so do the other formats. One of each kind gets every cut.
            for name in cuts if to in ("wflow", "gpkg") else ("whole", next(turns)):
                small = {"min_area": 1} if to in ("wflow", "gpkg") else {}
                yield f"export/{to}/{name}", case("ohu", to, **cuts[name], **small)
        for to in GIS_FORMATS:
            for store in ("derive", "hand", "accumulate", "flow"):
                yield f"export/{to}/of-{store}", case(store, to)
        channels = {"min_length": 200, "min_slope": 0.002, "manning": 0.04, "lakes": self.coast / "lakes.tif"}
        yield "export/geotiff/of-derive-cut", case("derive", "geotiff", basin=1, bbox=CUT)
        yield "export/cama/runoff", case("ohu", "cama", runoff=runoff, mean_runoff=runoff)
        yield "export/cama/of-flow", case("flow", "cama", level="30s", width_law=(2, 0.5), fill_widths="all")
        yield "export/cama/globe", case("globe", "cama", runoff=self.globe / "runoff.nc")
        yield "export/wflow/channels", case("ihu", "wflow", mean_runoff=3, min_area=1, **channels)
        yield "export/wflow/bare", case("bare", "wflow", slope=0.001)
        yield "export/wflow/inflow", case("inflow", "wflow")
        yield "export/wflow/wide", case("wide", "wflow", tile=400)
        yield "export/lisflood/projected", case("plain", "lisflood")
        yield "export/rvic/of-drt", case("drt", "rvic")
        yield "export/rvic/globe", case("globe", "rvic")
        yield "export/mizuroute/of-flow", case("flow", "mizuroute", min_area=1)
        yield "export/netcdf/like", case("like", "netcdf")

    def report(self) -> Cases:
        groups = {
            "levels": ("ohu", "flow"),
            "fine": ("derive", "hand", "accumulate"),
            "inflow": ("inflow", "like"),
            "globe": ("globe",),
        }
        for name, stores in groups.items():
            yield f"report/{name}", Call("report", *(self.old[store] for store in stores), out="out.html", tile=TILE)
        in_memory = Call("upscale", array(self.coast / "dir.tif"), factor=5, method="eam")
        yield "report/without-inputs", Call("report", in_memory, out="out.html")

    def chains(self) -> Cases:
        """Each side reads its own stores here."""
        config = {
            "run": {"tile": TILE, "workers": 1},
            "derive": {"dem": str(self.coast / "elv.tif"), "out": "fine.zarr"},
            "upscale": [{"out": f"{method}.zarr", "res": "30s", "method": method} for method in ("ihu", "eam")],
            "evaluate": [{"out": "scores.csv"}, {"out": "scores.json"}],
            "export": [{"store": "ihu.zarr", "to": to, "out": to} for to in ("wflow", "gpkg")],
            "report": {"out": "report.html"},
        }
        yield "run/steps", run_config(config)
        yield "run/dry", run_config(config, dry_run=True)
        yield "demo", Call("demo", "demo")

    def reading(self) -> Cases:
        coast = self.coast
        yield "open_flwdir/file", Call("open_flwdir", coast / "dir.tif")
        yield "open_flwdir/tiles", Call("open_flwdir", coast / "merit", bbox=COAST.box(-20, 100, 50, 250))
        yield "open_flwdir/ldd", Call("open_flwdir", coast / "ldd.tif")
        yield "open_flwdir/stated", Call("open_flwdir", coast / "ldd.tif", codes="ldd", nodata=255, crs="EPSG:4269")
        yield "open_flwdir/array", Call("open_flwdir", array(self.plain / "dir.tif"))
        yield "open_flwdir/date-line", Call("open_flwdir", self.globe / "dir.tif", bbox=(150, 40, -150, 60))

    def accessor(self) -> Cases:
        networks = {
            "d8": (Call("open_flwdir", self.coast / "dir.tif"), 80, 2),
            "level": (opened(self.old["ohu"], "x4"), 20, 2),
            "flow": (opened(self.old["flow"], "x4"), 20, 2),
        }
        for name, (network, chunk, min_area) in networks.items():
            yield from accessor.cases(name, network, chunk, min_area)
            yield from accessor.cases(name, network, None, min_area)
        yield from accessor.cases("globe", Call("open_flwdir", self.globe / "dir.tif"), 130, 2e5)
        south_first = Call(xr.Dataset.sortby, opened(self.old["plain"], "150m"), "y")
        yield from accessor.cases("south-first", south_first, None, 0.2)

    def old_stores(self) -> Cases:
        for name in ("inflow", "flow", "derive", "hand", "accumulate"):
            yield f"old-store/{name}", opened(self.old[name])
        for name in ("derive", "hand"):
            yield f"old-store/{name}-directions", Call("open_flwdir", self.old[name])
        yield "old-store/tree-accessor", Call(lambda tree: tree.hydro.basins(), opened(self.old["hand"]))

    def commands(self) -> Cases:
        coast, plain, old, quiet = self.coast, self.plain, self.old, ("--tile", TILE, "--no-progress")
        levels = "--factor", 5, "--res", "30s", "--method", "ihu", "--elevtn", coast / "elv.tif", "--unit-catchments"
        lines = {
            "upscale": ("upscale", coast / "dir.tif", OUT, *levels, "--bbox", *CUT),
            "derive": ("derive", coast / "voids.tif", OUT, "--edits", coast / "edits.gpkg", "--inland-volume", "inf"),
            "accumulate": ("accumulate", coast / "dir.tif", OUT, "--weights", coast / "weights.tif"),
            "hand": ("hand", plain / "elv.tif", OUT, "--min-area", 0.1, "--merge-short", "--max-length", 500),
            "rating": ("rating", old["hand"], "out.csv", "--manning", 0.05, "--plot", "out.png", "--plot-reach", 2),
            "flood": ("flood", old["hand"], "out.tif", "--stage", 2),
            "evaluate": ("evaluate", old["ohu"], old["bare"]),
            "evaluate-json": ("evaluate", old["bare"], "--json"),
            "snap": ("snap", old["bare"], coast / "gauges.csv", "out.csv", "--min-area", 2),
            "route": ("route", old["ohu"], "out.nc", "--level", "x4", "--width-law", 2, 0.5, "--min-area", 1),
            "export": ("export", old["ohu"], "out", "--to", "wflow", "--level", "30s", "--mean-runoff", 2),
            "report": ("report", old["bare"], "--out", "out.html"),
        }
        for name, words in lines.items():
            yield f"command/{name}", command(*words, *quiet)
        faults = "check", coast / "faults.tif", "--codes", "esri", "--repair", "sound.tif", "--table", "faults.csv"
        yield "command/check", command(*faults, *quiet, status=1)
        yield "command/calibrate", command("calibrate", self.curves, plain / "gaugings.csv", "out.csv")
        yield "command/refused", command("upscale", coast / "dir.tif", OUT, *quiet, status=2)
        config = (
            f'[upscale]\nflwdir = {json.dumps(str(coast / "dir.tif"))}\nout = "{OUT}"\nfactor = 5\nmethod = "ihu"\n'
        )
        written = Call(Path("config.toml").write_text, config)
        # It prints the time that it took.
        yield "command/run", together(written, command("run", "config.toml", *quiet, is_text_kept=False))

    def refusals(self) -> Cases:
        coast, old = self.coast, self.old
        calls = {
            "faults": Call("accumulate", coast / "faults.tif", OUT, codes="esri", tile=1000),
            "loop": Call("upscale", coast / "faults.tif", OUT, factor=5, codes="esri", bbox=COAST.box(38, 42, 78, 82)),
            "method": Call("upscale", coast / "dir.tif", OUT, factor=5, method="best"),
            "existing": Call("accumulate", coast / "dir.tif", old["accumulate"]),
            "no-streams": Call("hand", coast / "elv.tif", OUT),
            "flow-as-d8": Call("export", old["flow"], "out", to="wflow", level="x4"),
            "no-level": Call("route", old["ohu"], "out.nc"),
            "other-directions": Call("evaluate", old["bare"], flwdir=old["derive"], tile=1000),
        }
        for name, call in calls.items():
            yield f"refusal/{name}", refused(call)
