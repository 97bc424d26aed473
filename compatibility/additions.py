"""Take out of a result what was added since the release, so that all the rest can be compared exactly."""

import re

FIGURES = ["largest_area_error", "area_to_wrong_basin"]  # of `evaluate`, after the released ones
_NAMES = "(?:{})".format("|".join(FIGURES))
_FIGURES_IN_TEXT = re.compile(
    "|".join(
        [
            rf"\n{_NAMES} .*",  # as the command prints them
            rf',\s*"{_NAMES}": [-+.\w]+',  # in JSON
            rf' *<tr><th title="{_NAMES}">.*\n',  # on the page of a report
        ]
    )
)
_CODE_OF_PAGE = re.compile(r"<(style|script)>.*?</\1>", re.DOTALL)  # which is not the script that holds its data


def released_columns(names: list[str]) -> list[str]:
    return names[: -len(FIGURES)] if names[-len(FIGURES) :] == FIGURES else names


def released_text(text: str) -> str:
    """Drop the later figures from a table in any form, and the styles and scripts from a page."""
    header = text.partition("\n")[0].split(",")
    if released_columns(header) != header:
        return "".join(line.rsplit(",", len(FIGURES))[0] + "\n" for line in text.splitlines())
    return _CODE_OF_PAGE.sub("", _FIGURES_IN_TEXT.sub("", text))
