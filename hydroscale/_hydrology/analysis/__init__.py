"""Networks in xarray as lazy Dask graphs: sums, distances, orders, basins, paths and shapes."""
