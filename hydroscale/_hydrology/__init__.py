"""Steps that several workflows share.

`network` drains the tiles of a fine map, `conditioning` makes a DEM drain, and `exit_graph` reduces a fine map to what
upscaling needs. `analysis` works on networks in xarray, and `rivers` reads a level back for models.
"""
