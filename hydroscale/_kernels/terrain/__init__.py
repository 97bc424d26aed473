"""Kernels that turn a DEM into flow directions, and measure the terrain along them.

In the order of their use: `voids` and `conditioning` prepare the heights, and `descent` and `flats` give each pixel a
direction. `passes` and `spanning` join the pits to the sea, but for those that `depressions` finds to be inland basins.
`dinfinity` gives the height above the streams, `widths` measures rivers, and `shores` gives distances to both flats and
rivers.
"""
