"""The computations themselves, as serial numba functions on bare arrays. Dask supplies the parallelism.

`network` follows flow directions, `terrain` makes them from heights, `upscaling` makes coarse ones from fine ones, and
`hydraulics` puts water in the channels. `jit` says how all are compiled.

Large arrays are allocated by the callers: NumPy asks the system for huge pages and numba does not. Those of
`upscale` do without NumPy's reductions, since numba loads SciPy with any kernel that has one.
"""
