"""Tile, stitch and finish on Dask. Tasks exchange arrays through scratch files, never through the client."""
