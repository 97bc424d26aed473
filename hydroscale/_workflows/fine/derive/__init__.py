"""Fine hydrography from a DEM."""
