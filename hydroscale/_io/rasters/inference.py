"""Tell from a few samples of directions which scheme they are in, and which value marks no data.

The samples are the same however a run is tiled.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np

from hydroscale._base import Array, InputError, warn
from hydroscale._grid import Partition, Window
from hydroscale._io.codes import ESRI, MERIT_NODATA, SCHEMES, decoding_table
from hydroscale._kernels.network import accumulation, d8, faults
from .decoding import translate, unpacked
from .raster import Raster, is_nodata
from .reader import BAND_PIXELS, Reader

DEFAULT = "esri"
CANDIDATES = [scheme for scheme in SCHEMES if scheme != "hydrosheds"]
USUAL_NODATA = {0, -1, 255, 247, -9, -99, -128, -999, -9999, -32767, -32768, 32767, 65535}
USUAL_NODATA |= {1 - 2**31, -(2**31), 2**31 - 1, 2**32 - 1}
# Values that have a meaning in a scheme, and that some of its files use for no data all the same.
AMBIGUOUS = {"esri": (255, -1, 0), "hydrosheds": (255, -1, 0), "whitebox": (0,), "grass": (255, 0)}
RARE_SHARE = 0.01  # of the land. So many unknown values may be damage, and do not rule a scheme out
LEAST_PATCH = 9  # pixels
# A scheme wins if each rival has so many times its faults, and so many more. It takes more to oust the default.
CLEAR_LEAD, LEAD_OVER_DEFAULT, STRAY_LEAD = (3, 3), (4, 8), (2, 8)

EDGE, LEAST_ROWS = 384, 16
LEAST_SAMPLES, MOST_SAMPLES, MOST_EMPTY = 4, 256, 4
ENOUGH_PIXELS = 2**16
DIRECTIONS = [*range(1, 10), *ESRI[4:], -128]  # of any scheme
GOLDEN = (5**0.5 - 1) / 2


class Sample(NamedTuple):
    values: Array
    nodata: float | None
    directions: int  # how many of its pixels may have one


class Inferred(NamedTuple):
    """A way to read the directions, and how well it fits the samples."""

    scheme: str
    blank: float | None  # the no-data value of the files that state none
    knows_nodata: bool  # whether some value was seen or said to mean it
    land: int  # pixels
    unknown: int  # pixels whose value the scheme lacks


class _FaultCounts(NamedTuple):
    fatal: int  # unknown values and loops
    total: int  # with crossings, which some sound networks have
    strays: int  # pointers that leave the land, as they do at any coast or edge in some files
    is_varied: bool  # whether water flows every way. If not, strays tell only the shape of the grid

    def beats(self, rival: "_FaultCounts", is_default: bool) -> bool:
        times, more = LEAD_OVER_DEFAULT if is_default else CLEAR_LEAD
        has_fewer_strays = self.is_varied and rival.strays >= STRAY_LEAD[0] * self.strays + STRAY_LEAD[1]
        is_alone_sound = not is_default and self.fatal == 0 and rival.fatal >= more
        return rival.total >= (self.total if has_fewer_strays or is_alone_sound else times * self.total + more)


def infer(whole: Raster, wanted: Raster, scheme: str | None) -> Inferred:
    """Infer the scheme, unless it is given, and the no-data value. Warn of what differs from MERIT Hydro's way."""
    name, (samples, is_all) = whole.name, _sample(whole)
    if not is_all and wanted is not whole:
        samples += _sample(wanted)[0]
    counts: Counter[float] = Counter()
    for sample in samples:
        values, numbers = np.unique(sample.values[~is_nodata(sample.values, sample.nodata)], return_counts=True)
        counts.update(dict(zip(values.tolist(), numbers.tolist(), strict=True)))
    trials = [_try(candidate, samples, counts) for candidate in ([scheme] if scheme else CANDIDATES)]
    chosen = trials[0] if scheme else _choose(name, samples, counts, trials)
    if chosen.blank is not None:
        warn(
            f"{name} states no value for no data. Taking {chosen.blank:.10g}, which has the look of it. "
            f"If that is wrong, name another with --nodata, such as {MERIT_NODATA}."
        )
    tags = {sample.nodata for sample in samples} & {0, 255, -1}
    if tags and chosen.scheme == DEFAULT and (counts[MERIT_NODATA] or counts[MERIT_NODATA - 256]):
        warn(
            f"{name} says that {tags.pop():g} is no data, but also holds MERIT Hydro's {MERIT_NODATA}. Taking both. "
            f"If the first marks the ends of rivers, pass --nodata {MERIT_NODATA}."
        )
    return chosen._replace(knows_nodata=chosen.knows_nodata or not any(sample.directions for sample in samples))


def _try(scheme: str, samples: list[Sample], counts: Counter[float]) -> Inferred:
    values, numbers = np.array(list(counts), np.float64), np.array(list(counts.values()), np.int64)
    codes, blank = translate(values, decoding_table(scheme), None), None
    is_stated = any(sample.nodata is not None and not np.isnan(sample.nodata) for sample in samples)
    is_seen = (codes == d8.NODATA).any() or numbers.sum() < sum(sample.values.size for sample in samples)
    if not is_stated:
        marks = [value for value in values[codes == d8.UNKNOWN].tolist() if value in USUAL_NODATA]
        if not is_seen and (codes < d8.MOUTH).any():
            marks += [value for value in AMBIGUOUS.get(scheme, ()) if _is_background(scheme, samples, value, counts)]
        blank = max(marks, key=counts.__getitem__, default=None)
        codes[values == blank] = d8.NODATA
    land, unknown = int(numbers[codes != d8.NODATA].sum()), int(numbers[codes == d8.UNKNOWN].sum())
    return Inferred(scheme, blank, bool(is_stated or is_seen or blank is not None), land, unknown)


def _is_background(scheme: str, samples: list[Sample], value: float, counts: Counter[float]) -> bool:
    """Whether a value lies as no data does: in patches, or in lines that little flows into, unlike rivers' ends."""
    if counts[value] < LEAST_PATCH:
        return False
    inner = idle = 0
    for sample in samples:
        is_value, codes = sample.values == value, _padded(scheme, sample, None)
        padded, donors = np.pad(is_value, 1, mode="edge"), np.empty_like(codes)
        height, width = is_value.shape
        around = sum(padded[row : row + height, column : column + width] for row, column in np.ndindex(3, 3))
        accumulation.count_donors(codes, donors)
        inner += int(np.count_nonzero(around == LEAST_PATCH))
        idle += int((is_value & (around >= 3) & (donors[1:-1, 1:-1] == accumulation.SOURCE)).sum())
    return inner >= counts[value] / 4 or idle > counts[value] / 2


def _choose(name: str, samples: list[Sample], counts: Counter[float], trials: list[Inferred]) -> Inferred:
    fewest = min(trials, key=lambda trial: trial.unknown)
    if fewest.unknown > fewest.land / 2:
        examples = ", ".join(f"{value:.6g}" for value, _ in counts.most_common(5))
        raise InputError(
            f"{name} holds values like {examples}, which fit no scheme of D8 directions. Give the directions, "
            "or pass --nodata if one of the values means no data, or name the scheme with --codes."
        )
    fitting = [trial for trial in trials if trial.unknown <= fewest.unknown + RARE_SHARE * fewest.land]
    default = next((trial for trial in fitting if trial.scheme == DEFAULT), None)
    is_merit = counts[MERIT_NODATA] or counts[MERIT_NODATA - 256]
    if default and (len(fitting) == 1 or not default.land):
        return default
    if len(fitting) == 1:
        warn(f"Taking {name} as '{fewest.scheme}' directions: its values fit no other scheme. --codes sets another.")
        return fewest
    found = {trial.scheme: _count_faults(trial, samples) for trial in fitting}
    is_varied = any(each.is_varied for each in found.values())
    ranks = {scheme: (each.total + each.fatal, each.strays * is_varied) for scheme, each in found.items()}
    best, *rivals = sorted(fitting, key=lambda trial: ranks[trial.scheme])
    evidence = "; ".join(
        f"{found[each.scheme].total} and {found[each.scheme].strays} as '{each.scheme}'" for each in (best, *rivals)
    )
    evidence = f"In {best.land} pixels, the faults and the pointers off the land number {evidence}"
    if best is not default and all(found[best.scheme].beats(found[each.scheme], each is default) for each in rivals):
        warn(f"Taking {name} as '{best.scheme}' directions. {evidence}. --codes sets another scheme.")
        return best
    if default is None:
        raise InputError(f"The scheme of the directions in {name} is unclear. {evidence}. Name it with --codes.")
    if not is_merit and not all(found[DEFAULT].beats(found[each.scheme], False) for each in fitting if each != default):
        warn(f"The network does not tell the scheme of {name}. {evidence}. Taking '{DEFAULT}'; --codes sets another.")
    return default


def _count_faults(trial: Inferred, samples: list[Sample]) -> _FaultCounts:
    loops = crossings = strays = 0
    directions = np.zeros(d8.MOUTH, np.int64)
    for sample in samples:
        codes = _padded(trial.scheme, sample, trial.blank)
        loops += len(faults.loops_in(codes))
        crossings += faults.crossings_in(codes).shape[1]
        beyond = faults.codes_downstream(codes, codes)
        strays += int(((beyond == d8.NODATA) | (beyond == d8.OUTSIDE)).sum())
        directions += np.bincount(codes.ravel(), minlength=d8.MOUTH)[: d8.MOUTH]
    fatal = trial.unknown + loops
    return _FaultCounts(fatal, fatal + crossings, strays, bool(directions.min() > RARE_SHARE * directions.sum()))


def _padded(scheme: str, sample: Sample, blank: float | None) -> Array:
    codes = translate(sample.values, decoding_table(scheme), sample.nodata if blank is None else blank)
    return np.pad(codes, 1, constant_values=d8.OUTSIDE)


def _sample(raster: Raster) -> tuple[list[Sample], bool]:
    """Take samples from all over a raster, and tell whether they are all of it."""
    land: list[Sample] = []
    empty: list[Sample] = []
    windows = _windows(raster)
    for reader, window in islice(windows, MOST_SAMPLES):
        with suppress(InputError):  # a damaged sample is an error only for the run that needs it
            taken = _read(reader, window)
            if taken.directions or len(empty) < MOST_EMPTY:
                (land if taken.directions else empty).append(taken)
        if len(land) >= LEAST_SAMPLES and sum(taken.directions for taken in land) >= ENOUGH_PIXELS:
            break
    return land + empty, next(windows, None) is None


def _windows(raster: Raster) -> Iterator[tuple[Reader, Window]]:
    """List the windows to sample, one from each piece in turn."""
    by_piece = []
    for index in _spread(len(raster.pieces)):
        piece = raster.pieces[index]
        _, held = next(raster.grid.whole.overlaps(piece.window, raster.circle))
        by_piece.append(_windows_of(piece.reader, piece.local(held)))
    return (found for turn in zip_longest(*by_piece) for found in turn if found)


def _windows_of(reader: Reader, window: Window) -> Iterator[tuple[Reader, Window]]:
    if reader.strip and reader.strip[0] > EDGE:  # each read would decode much of the file
        yield reader, window
        return
    rows = min(max(BAND_PIXELS // reader.strip[1], LEAST_ROWS), EDGE) if reader.strip else EDGE
    parts = Partition.regular(window.shape, (rows, EDGE**2 // rows))
    for part in _spread(len(parts)):
        yield reader, parts.window(part).shifted(window.top, window.left)


def _spread(count: int) -> Iterator[int]:
    """List numbers below a count, each far from those before. The two ends come first: sea is likeliest there."""
    steps = np.rint(np.arange(2 * MOST_SAMPLES) * GOLDEN % 1 * (count - 1)).astype(np.int64).tolist()
    return iter(dict.fromkeys([0, count - 1, *steps, *range(min(count, MOST_SAMPLES))]))


def _read(reader: Reader, window: Window) -> Sample:
    best = None
    for stored in reader.bands(window):
        values, nodata = unpacked(reader, stored)
        taken = Sample(values, nodata, int(np.isin(values, [code for code in DIRECTIONS if code != nodata]).sum()))
        best = taken if best is None or taken.directions > best.directions else best
        if best.directions >= ENOUGH_PIXELS:
            break
    assert best is not None
    return best
