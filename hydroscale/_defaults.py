"""Defaults that the Python functions and the command line share. The thresholds are those of the IHU paper."""

METHOD = "ihu"
EFFECTIVE_RADIUS = 0.5
MIN_LENGTH = 0.25
MIN_AREA = 0.25
DEMO_FOLDER = "hydroscale-demo"
