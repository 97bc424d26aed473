"""Whether the outputs of a run may be written, and whether the run fits on the disks and in the workers."""

import shutil
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from dask.utils import format_bytes

from hydroscale._base import InputError, RunOptions
from hydroscale._engine.runtime import PROCESS_BYTES, Capacity, Cost, Folder, Store, partial_folders
from hydroscale._io import check_file, is_url, local_output, reaching
from hydroscale._workflows.models.export.options import FORMATS
from .config import ConfigStep, resolve

SUFFIXES = {"evaluate": (".csv", ".json"), "report": (".html", ".htm")}


def check_output(step: ConfigStep, overwrite: bool) -> None:
    out = step.table.out
    if step.command == "export":
        Folder(local_output(out), step.table.to, [FORMATS[step.table.to].first_file or "uparea.tif"], overwrite).check()
    elif step.command in SUFFIXES:
        check_file(out, SUFFIXES[step.command], overwrite)
    else:
        Store(resolve(out), overwrite).check()


def is_free(step: ConfigStep) -> bool:
    """Tell whether nothing lies where the step writes."""
    if step.table.out is None:
        return True
    with reaching(out := resolve(step.table.out)):
        return not out.exists() or (out.is_dir() and not any(out.iterdir()))


def check_fit(costs: Iterable[tuple[ConfigStep, Cost]], capacity: Capacity, work: Path, options: RunOptions) -> None:
    """Refuse steps that would not fit. Outputs stay on their disks, and scratch files go when their step ends."""
    limit, kept = PROCESS_BYTES + capacity.bytes_per_thread * capacity.threads_per_worker, Counter[int]()
    for step, cost in costs:
        if cost.memory > limit:
            raise InputError(
                f"[{step.label}] needs about {format_bytes(cost.memory)} to stitch its {cost.land_tiles:,} tiles, but "
                f"a worker has {format_bytes(limit)}. Give it more memory, or use larger tiles or a smaller bbox."
            )
        out = work if step.command == "evaluate" else resolve(step.table.out)
        wanted = kept.copy()
        for partial, size in zip(partial_folders(out, options), (cost.output, cost.scratch), strict=True):
            folder = next(path for path in (partial, *partial.parents) if path.exists())
            device, free = folder.stat().st_dev, shutil.disk_usage(folder).free
            wanted[device] += size
            if wanted[device] > free and wanted[device] > free + sum(
                path.stat().st_size for path in partial.rglob("*")
            ):
                raise InputError(
                    f"The steps up to [{step.label}] need about {format_bytes(wanted[device])} in {folder}, which has "
                    f"{format_bytes(free)} free. Make room, write elsewhere, or use a smaller bbox."
                )
        if not is_url(out):
            kept[next(path for path in out.parents if path.exists()).stat().st_dev] += cost.output
