"""Whether the outputs of a run may be written, and whether the run fits on the disks and in the workers."""

import shutil
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from dask.utils import format_bytes

from hydroscale._app.run.config import Step, place_of
from hydroscale._app.run.costs import Cost
from hydroscale._base.errors import InputError
from hydroscale._engine.resources import PROCESS_BYTES, Capacity
from hydroscale._engine.staging import check_destination, partial_folder
from hydroscale._io.files import check_file, local_output
from hydroscale._io.locations import is_url, reaching
from hydroscale._workflows.models.export.folder import check_names
from hydroscale._workflows.models.export.request import FORMATS

SUFFIXES = {"evaluate": (".csv", ".json"), "report": (".html", ".htm")}


def check_output(step: Step, overwrite: bool) -> None:
    out = step.options["out"]
    if step.command == "export":
        check_names(local_output(out), [FORMATS[step.options["to"]].first_file or "uparea.tif"], overwrite)
    elif step.command in SUFFIXES:
        check_file(out, SUFFIXES[step.command], overwrite)
    else:
        check_destination(place_of(out), overwrite)


def is_free(step: Step) -> bool:
    """Whether nothing lies where the step writes."""
    if step.options["out"] is None:
        return True
    with reaching(out := place_of(step.options["out"])):
        return not out.exists() or (out.is_dir() and not any(out.iterdir()))


def check_fit(costs: Iterable[tuple[Step, Cost]], capacity: Capacity, work: Path) -> None:
    """Outputs stay on their disks, and scratch files go when their step ends."""
    limit, kept = PROCESS_BYTES + capacity.bytes_per_thread * capacity.threads_per_worker, Counter[int]()
    for step, cost in costs:
        if cost.memory > limit:
            raise InputError(
                f"[{step.label}] needs about {format_bytes(cost.memory)} to stitch its {cost.land_tiles:,} tiles, but "
                f"a worker has {format_bytes(limit)}. Give it more memory, or use larger tiles or a smaller bbox."
            )
        out = work if step.command == "evaluate" else place_of(step.options["out"])
        partial = partial_folder(out)
        folder = next(path for path in (partial, *partial.parents) if path.exists())
        device, free = folder.stat().st_dev, shutil.disk_usage(folder).free
        needed = kept[device] + cost.output + cost.scratch
        if needed > free and needed > free + sum(path.stat().st_size for path in partial.rglob("*")):
            raise InputError(
                f"The steps up to [{step.label}] need about {format_bytes(needed)} in {folder}, which has "
                f"{format_bytes(free)} free. Make room, write elsewhere, or use a smaller bbox."
            )
        kept[device] += 0 if is_url(out) else cost.output
