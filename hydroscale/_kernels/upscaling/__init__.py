"""The methods that make a coarse river network from a fine one, and what they share.

`exit_graph` reduces a tile to the pixels where rivers leave cells, and `block` joins those graphs for a block of cells.
The methods are `ohu`, `ihu`, `eam`, `dmm`, `drt` and `flow`. They read a block through `tracing`, and change it through
`edits` and `relink`. `stakes` says what a gauge, dam or lake is worth. `walking`, `drainage_shares` and `overlaps`
measure the result.
"""
