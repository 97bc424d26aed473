"""Rating curves and flood maps from HAND, and their checks against surveys (Zheng et al. 2018)."""
