"""Height above the nearest drainage, with its reaches and catchments (Zheng et al. 2018)."""
