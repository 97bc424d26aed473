"""Kernels that follow water through a river network whose directions are known.

A tile holds its network as direction codes (`d8`), on which `accumulation`, `faults` and `nearest_stream` work. Any
other network is an array of receivers (`forest`), as in `branches`, `courses`, `subbasins` and `least_modification`.
`places` links the cells of a whole grid, and `exact_sums` makes sums of floats independent of their order.
"""
