"""`export`: the files that models and GIS programs read."""
