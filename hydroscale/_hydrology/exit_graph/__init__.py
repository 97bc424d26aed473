"""Reduce a fine map to the pixels where rivers leave the cells of a level, and choose outlets among those."""

from hydroscale._hydrology.exit_graph.blocks import (
    DECISIONS,
    HALO,
    assemble,
    gather,
    outlets_within,
    read_decisions,
    solve_blocks,
)
from hydroscale._hydrology.exit_graph.exits import EXITS, LABEL_MEMORY, REDUCING, STARTS, STEMS
from hydroscale._hydrology.exit_graph.layout import LevelKey, LevelLayout, TiledLevels, domain_of, lay_out
from hydroscale._hydrology.exit_graph.methods import KEPT, MethodOptions
from hydroscale._hydrology.exit_graph.walkers import WALKED, new_walkers, walk_from, walk_to_goals
