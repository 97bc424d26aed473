"""Tables, vector layers and text as people save them, with messages that name the row or feature at fault.

`table` reads CSV, Parquet and DataFrames, with `text` for encodings, `numerals` for numbers and `ids` for ids.
`vectors` reads points, lines and polygons into the CRS of a grid.
"""
