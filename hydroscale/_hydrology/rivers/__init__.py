"""What `route`, `export` and `snap` share: a store read back as rivers, with their channels and runoff."""

from .cells import GROUPS, LEVEL_CELL, Basins, Cut, collect, collect_cells, load_group
from .channels import ChannelOptions, lengthen
from .points import POINTS, load_points, points_within
from .runoff import Intake, warn_of_mending
from .stores import Opened, choose_level, open_level
from .widths import WidthOptions, Widths, gather_widths
