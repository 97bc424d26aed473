"""Reduce a fine map to the pixels where rivers leave the cells of a level, and choose outlets among those."""

from .blocks import DECISIONS, HALO, assemble, gather, outlets_within, read_decisions, solve_blocks
from .exits import EXITS, LABEL_MEMORY, REDUCING, STARTS, STEMS, trace_exits
from .layout import LevelKey, LevelLayout, TiledLevels, domain_of, lay_out
from .methods import KEPT, MethodOptions
from .points import distinct_points, indices_within
from .walkers import WALKED, new_walkers, walk_from, walk_to_goals
