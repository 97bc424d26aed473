"""What commands print of the results of their functions."""

import pandas as pd
from dask.utils import format_bytes

SIZES = {"memory": "memory/worker", "scratch": "scratch", "output": "output"}
CLOSE = 5  # per cent


def describe_costs(table: pd.DataFrame) -> str:
    """Show a row for each stage of a command or step of a config, and the sum of what is still to do."""
    shown = pd.DataFrame({"out": table["out"].fillna("-")} if "out" in table else {}, table.index)
    shown["land tiles"] = table["land_tiles"].map("{:,}".format)
    for column, title in SIZES.items():
        shown[title] = table[column].map(lambda count: format_bytes(count) if count else "-")
    shown["estimated"] = table["seconds"].map(lambda seconds: _duration(seconds) if seconds else "-")
    if "seconds_taken" in table:
        return shown.assign(taken=table["seconds_taken"].map(_duration)).to_string(index_names=False)
    is_done = table.get("is_done", pd.Series(False, table.index))
    left, shown["estimated"] = table[~is_done], shown["estimated"].mask(is_done, "done")
    disk = format_bytes(int((left["output"].cumsum() + left["scratch"]).max()) if len(left) else 0)
    total = f"About {_duration(left['seconds'].sum())} on {table.attrs['threads']} threads, and {disk} of disk."
    script = [f"\nEach job runs:\n{table.attrs['job_script']}"] if "job_script" in table.attrs else []
    return "\n".join([shown.to_string(index_names=False), total, *script])


def describe_gauges(table: pd.DataFrame) -> str:
    close = (table.get("error_percent", table["fine_error_percent"]).abs() <= CLOSE).sum()
    matched = f"Matched {table['matched'].sum()} of {len(table)} gauges, {close} within {CLOSE} % of their area."
    return "\n".join([matched, *(f"Unmatched {own.id}: {own.reason}" for own in table[~table["matched"]].itertuples())])


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s" if seconds >= 1 else "<1 s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
