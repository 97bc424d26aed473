"""Find and repair the faults of flow directions."""
