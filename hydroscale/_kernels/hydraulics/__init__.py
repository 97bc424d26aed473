"""Kernels for water in channels.

`inundation` sums the wet pixels of each reach for its rating curve, and `decimals` writes such curves as text.
`kinematic_wave` routes discharge, and `lengthening` does away with reaches that are too short to route.
"""
