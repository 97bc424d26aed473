"""`route`: discharge from runoff."""
