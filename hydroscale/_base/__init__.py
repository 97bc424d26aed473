"""What every layer may use: errors, type aliases, defaults, checks of arguments and the options of a run."""

from hydroscale._base.checks import check_choice, check_number
from hydroscale._base.errors import DryRun, InputError, InputWarning, warn
from hydroscale._base.options import RUN_FIELDS, Reading, RunKeywords, RunOptions, computes
from hydroscale._base.types import Array, Box, GivenStore, Location, Source
