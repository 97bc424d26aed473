"""What the scripts share: where the reference data is, how each side is started, and their options and tables."""

import argparse
import os
import sys
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from terrain import TILE

HERE = Path(__file__).resolve().parent
DATA = Path(os.environ.get("HYDROSCALE_DATA", HERE.parents[1] / "shared" / "data")).resolve()
COMMAND = [sys.executable, "-m", "hydroscale"]
HYDROSCALE = [*COMMAND, "upscale"]
DEM_PEER = [sys.executable, HERE / "dem_peers.py"]
PEER = [sys.executable, HERE / "peer.py"]
PEER_MODULES = {"whitebox": "whitebox_workflows"}  # where the two names differ

# The settings of the jobs, which `release.py` repeats.
FACTORS = 10, 100, 300
LEVELS = "--res", "30s", "--res", "5min", "--res", "15min"
PLANET = "--bbox", -180, -60, 180, 90
STREAM_KM2, STAGES = 5, {8: "0:24.5:3.5", 83: "0:25:0.3048"}
WARM_UP = 1200  # pixels along a terrain that has several tiles, and so needs every kernel


def reference(name: str) -> Path | None:
    """A file of the reference data, or None, with a note, if it is not there."""
    if (DATA / name).exists():
        return DATA / name
    print(f"Left out: {name}, which is not in {DATA}. HYDROSCALE_DATA names the folder of the reference data.")
    return None


def installed(peers: list[str]) -> list[str]:
    """The peers that can be run, with a note on the others."""
    found = [name for name in peers if find_spec(PEER_MODULES.get(name, name))]
    if missing := [name for name in peers if name not in found]:
        print(f"Left out, since they are not installed: {', '.join(missing)}.")
    return found


def terrain_parser(description: str | None, size: int = TILE) -> argparse.ArgumentParser:
    """A parser with the options of a script that makes terrains."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--terrains", type=Path, help="a folder in which to keep what is made, for later runs")
    parser.add_argument("--size", type=int, default=size, help="pixels along a terrain; goals are set for %(default)s")
    return parser


def factor_options(factors: Iterable[int]) -> list[str]:
    return [word for factor in factors for word in ("--factor", str(factor))]


def print_table(header: list[str], rows: list[list[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
