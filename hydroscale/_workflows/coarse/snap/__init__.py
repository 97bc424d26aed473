"""Place gauges on the fine rivers, and then on the cells of a level."""
