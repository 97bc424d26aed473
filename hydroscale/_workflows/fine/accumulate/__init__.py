"""Upstream area, pixel count and weighted sums on the fine grid."""
