"""What hydroscale raises and warns about."""


class InputError(ValueError):
    """An input or option cannot be used. The message names the cause, the place and the remedy."""

    __module__ = "hydroscale"


class InputWarning(UserWarning):
    """An input was incomplete, and the message says what was assumed in its place."""

    __module__ = "hydroscale"
