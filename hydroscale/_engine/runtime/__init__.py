"""Run declared stages on Dask.

A workflow declares `products` and `stages`, and `runs` them. Tasks exchange products through `storage`, and write to
the `outputs`. All else here follows from those declarations: resuming, deleting scratch, `costs` and `progress`.
"""
