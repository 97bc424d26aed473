"""Place gauges, dams and lakes on a fine map of directions.

`tables` reads them, with `polygons` for lakes. `pixels` chooses the pixel of a point among those that `search` finds
near it. `lakes` finds the outlet of a polygon, and `joins` the dam on it. `placing` takes a run through all that.
"""
