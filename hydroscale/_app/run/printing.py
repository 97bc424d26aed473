"""The table of `run` as text."""

import pandas as pd
from dask.utils import format_bytes

SIZES = {"memory": "memory/worker", "scratch": "scratch", "output": "output"}


def as_text(table: pd.DataFrame) -> str:
    shown = pd.DataFrame({"out": table["out"].fillna("-"), "land tiles": table["land_tiles"].map("{:,}".format)})
    for column, title in SIZES.items():
        shown[title] = table[column].map(lambda count: format_bytes(count) if count else "-")
    shown["estimated"] = table["seconds"].map(lambda seconds: _duration(seconds) if seconds else "-")
    if "seconds_taken" in table:
        return shown.assign(taken=table["seconds_taken"].map(_duration)).to_string(index_names=False)
    left = table[~table["is_done"]]
    disk = int((left["output"].cumsum() + left["scratch"]).max()) if len(left) else 0
    lines = [shown.assign(estimated=shown["estimated"].mask(table["is_done"], "done")).to_string(index_names=False)]
    time, threads = _duration(left["seconds"].sum()), table.attrs["threads"]
    lines += [f"About {time} on {threads} threads, and {format_bytes(disk)} of disk."]
    return "\n".join(
        lines + ([f"\nEach job runs:\n{table.attrs['job_script']}"] if "job_script" in table.attrs else [])
    )


def _duration(seconds: float) -> str:
    return (
        f"{seconds:.0f} s"
        if seconds < 120
        else f"{seconds / 60:.0f} min"
        if seconds < 7200
        else f"{seconds / 3600:.1f} h"
    )
