"""What a worker does for each task: run it once, and remember its result in a file."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hydroscale._base.errors import InputError
from hydroscale._io.files import write_whole

STOP = "stop"  # beside the markers: tasks that have not begun are to return at once


class Call:
    """Keeps Dask from searching arguments for tasks and collections."""

    def __init__(self, function: Callable[..., Any], subject: object, arguments: tuple[Any, ...]) -> None:
        self.function, self.subject, self.arguments = function, subject, arguments


def unpack(call: Call) -> object:
    return call.subject


def run_task(marker: Path, call: Call, earlier: list[Any], plan: object) -> Any:
    """Errors that the user can mend are returned, since Dask would log a traceback for a raised one."""
    if failure := next((result for result in earlier if isinstance(result, Exception)), None):
        return failure
    if not marker.parent.is_dir():
        return InputError(
            f"A worker cannot see {marker.parent}. Put the inputs and the output on a file system that all workers "
            "share, and name a folder there in DASK_HYDROSCALE__WORK if the output is a URL or there is none."
        )
    if marker.with_name(STOP).exists():
        return None
    try:
        return remembered(marker, lambda: call.function(plan, call.subject, *call.arguments))
    except (InputError, OSError) as error:
        # A new error leaves its causes behind. Those from GDAL cannot be unpickled.
        return InputError(str(error)) if isinstance(error, InputError) else OSError(str(error))


def remembered(marker: Path, function: Callable[[], Any]) -> Any:
    if not marker.exists():
        write_whole(marker, json.dumps(function()).encode())
    return json.loads(marker.read_text())
