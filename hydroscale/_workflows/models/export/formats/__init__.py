"""One module for each model or kind of file."""
