"""The methods of `.hydro`."""

from numbers import Integral
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from hydroscale._base import Array, Box, InputError, check_choice, check_number
from hydroscale._grid import AREA_PER_M2, LENGTH_PER_M, as_indices, as_places
from hydroscale._hydrology.analysis import clipping, measures, queries, regions
from hydroscale._hydrology.analysis.network import Network
from hydroscale._io.store import layers
from hydroscale._io.store.layers import Layer

AREA = Layer("area", "f8", "m2", "area of the unit catchment or pixel")
WATERSHED = Layer("watershed", "i4", "1", "number of the first point downstream", 0)
SUBBASINS = Layer("subbasins", "i4", "1", "sub-basin id", 0)
PFAFSTETTER = Layer("pfafstetter", "i4", "1", "Pfafstetter code within the basin", 0)
CLASSIC = Layer("strord", "u1", "1", "classic stream order", 0)
TO_MOUTH = Layer("distance_to_mouth", "f8", "m", "distance along the river to its mouth")
TO_SOURCE = Layer("distance_to_source", "f8", "m", "distance along the river to its farthest source")
DEEPEST_CODE = 9  # digits in an int32


class Hydro:
    """Analysis of a Dataset with `flwdir` (or FLOW's `dsrow` and `dscol`), or of a DataArray of directions.

    Directions are in MERIT Hydro's codes, as stores and `open_flwdir` give them. Maps keep the coordinates and the
    CRS, and are Dask-backed if the directions are. Points are x and y in that CRS. See docs/analysis.md.
    """

    def __init__(self, source: xr.Dataset | xr.DataArray | xr.DataTree) -> None:
        self._source = source

    def area(self) -> xr.DataArray:
        """The area of each cell in m2: its unit catchment on a level, else the pixel's."""
        network = self._network()
        return network.result(network.areas / AREA_PER_M2, AREA)

    def upstream_area(self) -> xr.DataArray:
        """The upstream area in km2: the layer `uparea` if there is one, else `area` accumulated."""
        network = self._network()
        return network.result(measures.upstream_area(network), layers.UPAREA)

    def accumulate(self, variable: str | xr.DataArray) -> xr.DataArray:
        """Sum a variable over each cell and all upstream. It may have more dimensions, and no data counts as 0.

        Examples
        --------
        >>> discharge = level.hydro.accumulate(runoff * level.hydro.area())
        """
        network = self._network()
        given = network.aligned(variable)
        return _like(network, given, measures.upstream_sum(network, measures.as_values(network, given)))

    def upstream_mean(self, variable: str | xr.DataArray) -> xr.DataArray:
        """The mean of a variable over each cell and all upstream, weighted by area. No data is left out."""
        network = self._network()
        given = network.aligned(variable)
        values = measures.as_values(network, given)
        weights = da.where(da.isnan(values), 0.0, network.areas)
        sums, totals = (measures.upstream_sum(network, terms) for terms in (values * weights, weights))
        return _like(network, given, sums / da.where(totals > 0, totals, np.nan))

    def watershed(self, x: Any, y: Any) -> xr.DataArray:
        """For each cell the number, from 1, of the first of the points on its path, or 0.

        Only the chunks that the watersheds touch are read. `hydroscale.snap` moves gauges onto their rivers.
        """
        network = self._network()
        labels = queries.watersheds(network, network.locate(x, y))[0]
        return network.restored(network.labelled(labels, WATERSHED))

    def basins(self) -> xr.DataArray:
        """Basin ids from 1, by falling area. On a level they go by `group` first, as its layer `basins` does."""
        network = self._network()
        return network.result(regions.basins(network, measures.upstream_area(network)), layers.BASINS)

    def subbasins(self, *, min_area: float | None = None, min_order: int | None = None) -> xr.DataArray:
        """Sub-basin ids from 1, by falling upstream area. Give one of the two options.

        Parameters
        ----------
        min_area
            In km2. Going upstream, a sub-basin starts wherever that leaves this much on both sides.
        min_order
            Each stream of this Strahler order or more has a sub-basin. Basins with no such stream are 0.
        """
        if (min_area is None) == (min_order is None):
            raise InputError("Give either min_area (km2) or min_order.")
        network = self._network()
        if min_area is not None:
            check_number("min_area", min_area, "km2", is_zero_allowed=False)
            return network.result(regions.by_area(network, min_area), SUBBASINS)
        return network.result(regions.by_order(network, _whole("min_order", min_order, 255)), SUBBASINS)

    def pfafstetter(self, depth: int = 1, *, min_area: float = 0) -> xr.DataArray:
        """Pfafstetter codes of `depth` digits, within each basin. Tributaries under `min_area` (km2) do not count."""
        check_number("min_area", min_area, "km2")
        network = self._network()
        codes = regions.by_pfafstetter(network, _whole("depth", depth, DEEPEST_CODE), min_area)
        return network.result(codes, PFAFSTETTER)

    def stream_order(self, kind: str = "strahler", *, min_area: float = 0) -> xr.DataArray:
        """The order of the streams, which start at `min_area` (km2), and 0 off them.

        In the "classic" kind a main stem has order 1, and each tributary one more than the stream it joins.
        """
        check_choice("kind", kind, ["strahler", "classic"])
        check_number("min_area", min_area, "km2")
        network = self._network()
        if kind == "strahler" and not min_area:
            return network.result(measures.strahler_order(network.chunked), layers.STRORD)
        areas = measures.upstream_area(network)
        streams = network.chunked.only(areas >= min_area)
        if kind == "strahler":
            return network.result(measures.strahler_order(streams), layers.STRORD)
        return network.result(measures.classic_order(streams, areas), CLASSIC)

    def distance_to_mouth(self) -> xr.DataArray:
        """The distance to the mouth in metres. A level's distances follow the fine rivers."""
        network = self._network()
        return network.result(measures.distance_to_mouth(network) / LENGTH_PER_M, TO_MOUTH)

    def distance_to_source(self) -> xr.DataArray:
        """The distance to the source in metres, along the longest path from upstream."""
        network = self._network()
        return network.result(measures.distance_to_source(network) / LENGTH_PER_M, TO_SOURCE)

    def path(self, x: float, y: float) -> xr.Dataset:
        """The cells from a point to its mouth, along the dimension `step`, with their `distance` from it in m."""
        network = self._network()
        return _profile(network, queries.path(network, _one_point(network, x, y)))

    def main_stem(self, x: float | None = None, y: float | None = None) -> xr.Dataset:
        """The `path` from the source down to a point, or to the largest mouth. The larger area decides a fork."""
        network = self._network()
        areas = da.where(network.is_land, measures.upstream_area(network), -1)
        if x is None and y is None:
            foot = int(as_places(*np.divmod(network.chunked.compute(areas.argmax())[0], network.axes.shape[1])))
        else:
            foot = _one_point(network, x, y)
        places = queries.path(network, measures.main_source(network, areas, foot))
        return _profile(network, places[: np.flatnonzero(places == foot)[0] + 1])

    def clip(
        self, basin: Any = None, *, outlet: tuple[float, float] | None = None, bbox: Box | None = None
    ) -> xr.Dataset | xr.DataArray:
        """Keep the cells that meet all that is given, and end each path that is cut in a pit.

        Parameters
        ----------
        basin
            One id or several, of the layer `basins`, or of the method if there is no such layer.
        outlet
            A point, whose watershed is kept.
        bbox
            West, south, east and north.
        """
        if basin is None and outlet is None and bbox is None:
            raise InputError("Give a basin, an outlet or a bbox to clip to.")
        network = self._network()
        data = clipping.clip(network, *clipping.select(network, basin, outlet, bbox))[0].isel(network.flips)
        data = data if network.is_lazy else data.compute(scheduler="threads")
        return data["flwdir"].rename(self._source.name) if isinstance(self._source, xr.DataArray) else data

    def streams(self, min_area: float = 10) -> Any:
        """A GeoDataFrame of the streams from `min_area` (km2) up, cut at confluences.

        Its columns are `stream`, `downstream` (0 at a mouth), `basin`, `strord`, `uparea` (km2) and `length` (m).
        On a level the lines join the outlet pixels.
        """
        from hydroscale._hydrology.analysis import shapes  # noqa: PLC0415 (geopandas is slow to load)

        check_number("min_area", min_area, "km2")
        network = self._network()
        areas = measures.upstream_area(network)
        return shapes.streams(network, areas, min_area, basin=regions.basins(network, areas))

    def polygons(self, ids: str | xr.DataArray | None = None) -> Any:
        """A GeoDataFrame of the basins, or of another map of ids such as `subbasins`, with their `area` in km2."""
        from hydroscale._hydrology.analysis import shapes  # noqa: PLC0415

        network = self._network()
        if ids is None:
            return shapes.polygons(network, regions.basins(network, measures.upstream_area(network)), "basin")
        given = network.aligned(ids)
        if given.ndim != 2 or given.dtype.kind not in "biu":
            raise InputError(
                f"The ids hold {given.dtype} with the sizes {dict(given.sizes)}. Give one map of integers."
            )
        return shapes.polygons(network, network.chunk(given.variable), "id")

    def plot(self, *, min_area: float | None = None, ax: Any = None) -> Any:
        """Draw the basins and the streams from `min_area` (km2) up, and return the matplotlib axes."""
        from .plot import plot  # noqa: PLC0415

        if min_area is not None:
            check_number("min_area", min_area, "km2")
        return plot(self._network(), min_area, ax)

    def _network(self) -> Network:
        """Open the network anew for each call, since xarray keeps an accessor while its data may change."""
        return Network(self._source.to_dataset() if isinstance(self._source, xr.DataTree) else self._source)


def _whole(option: str, value: Any, highest: int) -> int:
    if not isinstance(value, Integral) or not 1 <= int(value) <= highest:
        raise InputError(f"{option} is a whole number from 1 to {highest}, but got {value!r}.")
    return int(value)


def _one_point(network: Network, x: Any, y: Any) -> int:
    if x is None or y is None or np.size(x) != 1 or np.size(y) != 1:
        raise InputError("Give one point, as x and y.")
    return int(network.locate(x, y)[0])


def _like(network: Network, given: xr.DataArray, values: da.Array) -> xr.DataArray:
    dims = [*(name for name in given.dims if name not in network.dims), *network.dims]
    units = {key: value for key, value in given.attrs.items() if key == "units"}
    array = xr.DataArray(da.where(network.is_land, values, np.nan), given.coords, dims, given.name, units)
    return network.restored(array.transpose(*given.dims), is_lazy=given.chunks is not None)


def _profile(network: Network, places: Array) -> xr.Dataset:
    rows, columns = as_indices(places)
    steps = {
        name: xr.DataArray(indices, dims="step") for name, indices in zip(network.dims, (rows, columns), strict=True)
    }
    lengths = network.lengths_along(places)
    return network.data.isel(steps).assign_coords(distance=("step", lengths.cumsum() / LENGTH_PER_M, {"units": "m"}))
