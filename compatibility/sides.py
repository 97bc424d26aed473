"""The two sides of a comparison: where each keeps its results, and how its process is started."""

import json
import pickle
import shutil
import subprocess
import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from compatibility.releases import ROOT, environment

RELEASED, WORKING = "released", "working"


class Record(NamedTuple):
    """What a case returned and warned of, or why it failed."""

    facts: dict[str, Any]
    failure: str = ""


@dataclass(frozen=True)
class Side:
    """A tree of hydroscale, and the folder that it shares with the other side."""

    name: str
    tree: Path
    folder: Path
    data: Path | None

    @property
    def is_released(self) -> bool:
        return self.name == RELEASED

    @property
    def inputs(self) -> Path:
        return self.folder / "inputs"

    @property
    def stores(self) -> Path:
        return self.folder / "stores"

    def place_of(self, case: str) -> Path:
        return self.folder / self.name / case.replace("/", ".")

    def record(self, case: str) -> Record:
        return pickle.loads((self.place_of(case) / "record").read_bytes())

    def has_run(self, case: str) -> bool:
        return (self.place_of(case) / "record").exists()

    def run(self, cases: list[str], version: str) -> None:
        """Run the cases that have no record, as this version. One that ends the process is recorded as failed."""
        variables = environment(self._claim_version(version), self.tree, ROOT)
        while waiting := [case for case in cases if not self.has_run(case)]:
            shutil.rmtree(self.folder / "work", ignore_errors=True)
            order = json.dumps({**asdict(self), "cases": waiting}, default=str)
            command = [sys.executable, "-m", "compatibility.worker"]
            status = subprocess.run(command, input=order, text=True, env=variables, check=False).returncode
            if not (left := [case for case in waiting if not self.has_run(case)]):
                return
            # A process that cannot even start would fail in the same way for each case.
            has_started = (self.folder / "work").exists()
            for case in left[:1] if has_started else left:
                self.place_of(case).mkdir(parents=True, exist_ok=True)
                failure = Record({}, f"The process ended with the status {status}.")
                (self.place_of(case) / "record").write_bytes(pickle.dumps(failure))

    def _claim_version(self, version: str) -> Path:
        """Outputs name the installed version. This metadata is found first, so that both sides name the same."""
        metadata = self.folder / "version" / f"hydroscale-{version}.dist-info" / "METADATA"
        metadata.parent.mkdir(parents=True, exist_ok=True)
        metadata.write_text(f"Metadata-Version: 2.1\nName: hydroscale\nVersion: {version}\n")
        return metadata.parents[1]
