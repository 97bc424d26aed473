"""Which steps an interrupted run has done. The ledger goes when the last step is."""

import json
from dataclasses import dataclass
from pathlib import Path

from hydroscale._engine.runtime.storage import LocalStorage

# A step that began on free ground may replace what it left there.
FRESH, DONE = "fresh", "done"


@dataclass(frozen=True)
class Ledger:
    folder: Path

    def state(self, stamp: str) -> str | None:
        """Look a step up by its stamp, which changes with its options and inputs and those of earlier steps."""
        return self._entries().get(stamp, [None])[0]

    def note(self, stamp: str, state: str | None, out: str) -> None:
        """Note the state of a step, in place of whatever was noted of the same output."""
        entries = {key: entry for key, entry in self._entries().items() if entry[1] != out}
        LocalStorage(self.folder).put_note("steps", json.dumps(entries | {stamp: [state, out]}))

    def _entries(self) -> dict[str, list]:
        return json.loads(LocalStorage(self.folder).get_note("steps") or "{}")
