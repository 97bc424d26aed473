"""One small package for each command, in four groups: `fine`, `coarse`, `models` and `floods`.

A group's `api` holds its public functions. Each imports its `workflow`, the stages in their order, only when it is
called, so that `import hydroscale` and `--help` need not load numba and Dask.
"""
