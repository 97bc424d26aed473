"""GeoTIFF and NetCDF files, and the safe way of a store to its place."""
