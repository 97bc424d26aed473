"""Reduce a fine map to the pixels where rivers leave the cells of a level, and choose outlets among those."""
