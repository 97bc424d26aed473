"""Readers for the inputs, and the Zarr store."""
