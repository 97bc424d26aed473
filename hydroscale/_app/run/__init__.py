"""`run`: the steps of a config file, on one cluster."""
