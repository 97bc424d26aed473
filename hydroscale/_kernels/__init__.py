"""Serial numba kernels on bare arrays. Dask supplies the parallelism.

Large arrays are allocated by the callers: NumPy asks the system for huge pages and numba does not.
"""
