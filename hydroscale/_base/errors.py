"""What hydroscale raises and warns about."""

import warnings
from typing import Any


class InputError(ValueError):
    """An input or option cannot be used. The message names the cause, the place and the remedy."""

    __module__ = "hydroscale"


class InputWarning(UserWarning):
    """An input was incomplete, and the message says what was assumed in its place."""

    __module__ = "hydroscale"


class DryRun(Exception):  # noqa: N818 (it is no error)
    """Ends a dry run where its first stage would begin, with the table of what each stage would take."""

    def __init__(self, table: Any) -> None:
        self.table = table


def warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=2)
