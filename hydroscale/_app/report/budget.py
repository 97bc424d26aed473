"""How the 10 MB of a page are shared. Each part is cut to its share before it is written."""

MAP_BYTES = 7_000_000  # of all rivers, rasters and axes, as they stand in the page
SETTINGS_BYTES = 600_000
# A grid is a level or a fine store. Its tables have a fixed number of rows, which take under 20 kB.
MOST_GRIDS = 100
LONGEST_LABEL, LONGEST_NAME, LONGEST_NOTE, LONGEST_VALUE = 20, 80, 400, 400  # characters of a user's text

# These bound the memory of the task that packs a layer, and of the browser that draws it.
MOST_LINKS, MOST_PIXELS, LONGEST_EDGE = 1_500_000, 2_500_000, 8192
LEAST_BYTES_PER_LINK = 0.5


def shorten(text: object, longest: int) -> str:
    """Shorten a text by cutting out its middle, since paths differ at their ends."""
    whole = str(text)
    return whole if len(whole) <= longest else f"{whole[: longest // 2]}…{whole[1 - longest // 2 :]}"
