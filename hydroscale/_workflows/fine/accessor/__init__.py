"""The `.hydro` accessor: analysis of a network in xarray."""
