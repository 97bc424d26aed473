"""Commands that take a coarse network to a river model: `export` and `route`."""
