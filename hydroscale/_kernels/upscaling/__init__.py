"""The upscaling methods, and the exit graph on which they work."""
