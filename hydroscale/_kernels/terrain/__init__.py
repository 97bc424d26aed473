"""Kernels on heights: steepest descent, flats, passes between pits, depressions and river widths."""
