"""Defaults that the Python functions and the command line share. The thresholds are those of the papers."""

METHOD = "ohu"
EFFORT = 1.0
EFFECTIVE_RADIUS = 0.5
MIN_AREA = 0.25
DEMO_FOLDER = "hydroscale-demo"
INLAND_VOLUME = 2_500_000.0
STREAM_AREA = 0.5
MAX_VOID, MAX_GAP = 50, 300.0
ROUTING, CONDITIONING = "dinf", "fill"
MIN_SLOPE = 0.0001
RIVER_AREA, RIVER_MANNING, MEAN_RUNOFF = 10.0, 0.03, 1.2
SLOPE_LENGTH = 2000.0
MAX_MISMATCH = 50.0
SNAP_DISTANCE, SNAP_ERROR = 5000.0, 30.0
MIN_REACH, MAX_OFFSET = 100.0, 200.0
# Those of NOAA's inundation mapping.
MAX_REACH, MANNING, STAGES = 1500.0, 0.06, "0:25:0.3048"
