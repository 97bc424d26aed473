"""The only place for window, coordinate, area and length arithmetic."""
