"""Exact answers for whole rivers, from a network that lies in parts (Barnes 2017, doi:10.1016/j.envsoft.2017.02.022).

A *seam pass* surveys each part alone, solves the `graph` of the crossings between them, and finishes each part with
what lies beyond its seams. Its `rules` serve the `tiles` of the commands and the `chunks` of the accessor alike.
What depends on more of a basin than one value is solved in `bundles`.
"""

from .graph import ENTRY, NOWHERE, CrossingGraph, link_places, rim_mask
from .rules import FIRST_LABEL, PATH_HIGHEST, PATH_SUM, UPSTREAM_LEAST, UPSTREAM_SUM
from .tiles import SeamPass, Seams, Tile
