"""Commands that make and judge coarse networks: `upscale`, `evaluate` and `snap`."""
