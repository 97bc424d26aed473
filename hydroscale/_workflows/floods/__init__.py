"""Commands that lead from a DEM to a flood map: `hand`, and `rating` with `calibrate` and `flood`."""
