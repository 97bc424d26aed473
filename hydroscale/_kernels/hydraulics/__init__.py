"""Kernels on water in channels: inundation, the kinematic wave and the rows of rating tables."""
