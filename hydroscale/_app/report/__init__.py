"""One HTML page with the maps, scores and settings of any stores."""
