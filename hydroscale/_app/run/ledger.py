"""Which steps an interrupted run has done. The ledger goes when the last step is."""

import json
from dataclasses import dataclass
from pathlib import Path

from hydroscale._io.files import write_whole

# A step that began on free ground may replace what it left there.
FRESH, DONE = "fresh", "done"


@dataclass(frozen=True)
class Ledger:
    folder: Path

    def state(self, stamp: str) -> str | None:
        """The stamp changes with a step's options and inputs, and with those of the steps before it."""
        return self._entries().get(stamp, [None])[0]

    def note(self, stamp: str, state: str | None, out: str) -> None:
        """Whatever was noted of the same output is no longer true."""
        entries = {key: entry for key, entry in self._entries().items() if entry[1] != out}
        self.folder.mkdir(exist_ok=True)
        write_whole(self.folder / "steps", json.dumps(entries | {stamp: [state, out]}).encode())

    def _entries(self) -> dict[str, list]:
        path = self.folder / "steps"
        return json.loads(path.read_bytes()) if path.exists() else {}
