"""Coarse river networks and their sub-grid layers from fine flow directions."""
