"""A whole run on a sample DEM, with no download."""
