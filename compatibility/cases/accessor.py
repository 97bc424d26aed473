"""Cases for every method of `.hydro`, on any network."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from compatibility.cases.calls import Call, Cases

Network = xr.Dataset | xr.DataArray


def cases(name: str, network: Call, chunk: int | None, min_area: float) -> Cases:
    """A case for each family of methods, in chunks of that edge or in memory. Streams start at `min_area` (km2)."""

    def run(family: Callable[[Network, float], Any], data: Network) -> Any:
        return family(data.chunk(chunk) if chunk else data.compute(), min_area)

    for family in (sums, regions, measures, places, shapes):
        yield f"accessor/{name}/{'chunked' if chunk else 'memory'}/{family.__name__}", Call(run, family, network)


def sums(data: Network, _: float) -> dict[str, Any]:
    area = data.hydro.area()
    noise = np.random.default_rng(0).standard_normal((2, *area.shape))
    series = xr.DataArray(np.where(noise > 2, np.nan, noise), area.coords, ("time", *area.dims), "rain", {"units": "m"})
    return {
        "area": area,
        "upstream_area": data.hydro.upstream_area(),
        "accumulate": data.hydro.accumulate(series),
        "upstream_mean": data.hydro.upstream_mean(series[0]),
    }


def regions(data: Network, min_area: float) -> dict[str, Any]:
    return {
        "basins": data.hydro.basins(),
        "subbasins by area": data.hydro.subbasins(min_area=min_area),
        "subbasins by order": data.hydro.subbasins(min_order=3),
        "pfafstetter": data.hydro.pfafstetter(2, min_area=min_area / 10),
    }


def measures(data: Network, min_area: float) -> dict[str, Any]:
    return {
        "strahler": data.hydro.stream_order(),
        "strahler of streams": data.hydro.stream_order(min_area=min_area),
        "classic": data.hydro.stream_order("classic", min_area=min_area),
        "distance_to_mouth": data.hydro.distance_to_mouth(),
        "distance_to_source": data.hydro.distance_to_source(),
    }


def places(data: Network, _: float) -> dict[str, Any]:
    stem = data.hydro.main_stem()
    x, y = stem.x.values, stem.y.values
    upper, lower = ((float(x[step]), float(y[step])) for step in (x.size // 3, x.size * 3 // 4))
    west, east, south, north = (float(edge) for axis in (data.x, data.y) for edge in np.quantile(axis, [0.2, 0.7]))
    return {
        "main_stem": stem,
        "main_stem to a point": data.hydro.main_stem(*lower),
        "path": data.hydro.path(*upper),
        "watershed": data.hydro.watershed(*zip(upper, lower, strict=True)),
        "clip to basins": data.hydro.clip([1, 2] if data.hydro.basins().max() > 1 else 1),
        "clip to an outlet": data.hydro.clip(outlet=lower),
        "clip to a box": data.hydro.clip(bbox=(west, south, east, north)),
    }


def shapes(data: Network, min_area: float) -> dict[str, Any]:
    canvas = FigureCanvasAgg(Figure())
    data.hydro.plot(min_area=min_area, ax=canvas.figure.add_subplot())
    canvas.draw()
    return {
        "streams": data.hydro.streams(min_area),
        "polygons": data.hydro.polygons(),
        "polygons of ids": data.hydro.polygons(data.hydro.stream_order(min_area=min_area)),
        "plot": np.array(canvas.buffer_rgba()),
    }
