"""How workflows run, with no hydrology of their own.

`runtime` runs declared stages on Dask and keeps their products. `seams` joins what tiles found into exact answers
for whole rivers.
"""
