"""The arithmetic of grids: windows, coordinates, areas and lengths. No other package does it.

`grid` and `axes` say where pixels lie, and `geodesy` how large they are. `windows` cuts a grid into parts, and `padded`
gives a tile its ring. `levels` lays cells over pixels, also those of a `target` grid, and `blocks` groups the cells.
`rounding` finds the degrees that a rounded number stands for.
"""
