"""Make a DEM drain, for `derive` and `hand`: voids, water, flats, passes and inland basins (Yamazaki et al. 2019)."""
