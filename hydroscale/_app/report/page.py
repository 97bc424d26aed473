"""Fill the templates. They escape every value, so that users' text stays text."""

from collections import Counter
from importlib.metadata import version
from pathlib import PurePath

import jinja2

from . import budget, legends, numbers, rivers, scores
from .settings import describe_run
from .sheets import Contents
from .subjects import Subject

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hydroscale._app.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    function.__name__: function
    for function in (numbers.number, numbers.brief, numbers.percent, numbers.coordinates, numbers.log_share)
}


def render(contents: Contents, left_out: str | None) -> bytes:
    subjects = contents.subjects
    names = _short_names(subjects)
    page = _TEMPLATES.get_template("page.html").render(
        contents=contents,
        left_out=left_out,
        has_points=any(sheet.grid.has_points for sheet in contents.levels),
        names=names,
        labels=_labels(subjects, names),
        scores=scores.tabulate(contents.levels),
        runs=[describe_run(subject, budget.SETTINGS_BYTES // len(subjects)) for subject in subjects],
        data={
            "levels": [sheet.drawing for sheet in contents.levels],
            "fineStores": [sheet.drawing for sheet in contents.fine_stores],
            "fineRivers": contents.fine_rivers,
            "gradeOfOneKm2": rivers.GRADE_OF_ONE_KM2,
            "gradesPerDoubling": rivers.GRADES_PER_DOUBLING,
            "outletSteps": rivers.OUTLET_STEPS,
        },
        legends=legends,
        version=version("hydroscale"),
    )
    # A path may hold bytes that are no text.
    return page.encode(errors="replace")


def _short_names(subjects: list[Subject]) -> dict[Subject, str]:
    """Name each store without its folders, where that still tells it from the others."""
    ends = {
        subject: PurePath(subject.name).name if subject.name.rstrip("/").endswith(".zarr") else subject.name
        for subject in subjects
    }
    counts = Counter(ends.values())
    return {
        subject: budget.shorten(end if counts[end] == 1 else subject.name, budget.LONGEST_NAME)
        for subject, end in ends.items()
    }


def _labels(subjects: list[Subject], names: dict[Subject, str]) -> dict[Subject, str]:
    """Label the stores of `upscale` by their methods if those all differ, and else by their names."""
    methods = {subject: subject.method for subject in subjects if subject.command == "upscale"}
    return methods if len(set(methods.values())) == len(methods) else {subject: names[subject] for subject in methods}
