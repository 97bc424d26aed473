"""Rasters, directions, runoff, vectors and tables, as users have them."""
