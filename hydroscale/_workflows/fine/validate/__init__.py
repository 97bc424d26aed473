"""Compare a fine map with another, or with mapped rivers (Yamazaki et al. 2019, section 3.3)."""
