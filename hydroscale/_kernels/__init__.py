"""Serial numba kernels on bare arrays. Dask supplies the parallelism.

Large arrays are allocated by the callers: NumPy asks the system for huge pages and numba does not. Those of
`upscale` do without NumPy's reductions, since numba loads SciPy with any kernel that has one.
"""
