"""Score upscaled stores against their fine grids, by the measures of three papers."""
