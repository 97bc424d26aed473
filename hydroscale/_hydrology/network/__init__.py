"""A fine map of directions across its tiles: accumulation, inflow from outside and the numbering of basins."""
