"""What readers and writers share: paths and URLs, direction schemes, and the format of the store."""
