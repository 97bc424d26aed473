"""Write a file whole or not at all, since a task may be cut short or run twice."""

import uuid
from pathlib import Path


def write_whole(path: Path, data: bytes | memoryview) -> None:
    draft = path.with_name(f"{uuid.uuid4().hex}.draft")
    draft.write_bytes(data)
    draft.replace(path)
