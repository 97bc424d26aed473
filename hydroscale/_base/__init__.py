"""What every layer may use: errors, type aliases, defaults, checks of arguments and the options of a run."""

from .checks import check_choice, check_number
from .errors import DryRun, InputError, InputWarning, warn
from .options import RUN_FIELDS, Reading, RunKeywords, RunOptions, computes
from .types import Array, Box, GivenStore, Location, Source
