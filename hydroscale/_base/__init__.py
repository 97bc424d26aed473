"""What every layer may use: errors, type aliases, defaults, checks of arguments and the options of a run."""
