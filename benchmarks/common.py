"""Where the reference data and its tools are, and how the two sides are started."""

import os
import sys
from pathlib import Path

DATA = Path(os.environ.get("HYDROSCALE_DATA", Path(__file__).parents[2] / "shared" / "data")).resolve()
TOOLS = DATA.parent / "tools"
COMMAND = [sys.executable, "-m", "hydroscale"]
HYDROSCALE = [*COMMAND, "upscale"]
DEM_PEER = [sys.executable, Path(__file__).with_name("dem_peers.py")]
PEER = [sys.executable, TOOLS / "peer_upscale.py"]

if not (TOOLS / "peer_upscale.py").is_file():
    sys.exit(f"{TOOLS} lacks peer_upscale.py. Set HYDROSCALE_DATA to the reference data, which has `tools` beside it.")


def factor_options(factors: tuple[int, ...]) -> list[str]:
    return [word for factor in factors for word in ("--factor", str(factor))]


def print_table(header: list[str], rows: list[list[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
