"""What `route`, `export` and `snap` share: a store read back as rivers, with their channels and runoff."""

from hydroscale._hydrology.rivers.cells import GROUPS, LEVEL_CELL, Basins, Cut, collect, collect_cells, load_group
from hydroscale._hydrology.rivers.channels import ChannelOptions, lengthen
from hydroscale._hydrology.rivers.runoff import Intake, warn_of_mending
from hydroscale._hydrology.rivers.stores import Opened, choose_level, open_level
from hydroscale._hydrology.rivers.widths import WidthOptions, Widths, gather_widths
