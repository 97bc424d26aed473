"""The released commits, and how to build them from git history."""

import os
import shutil
import subprocess
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]


class Release(NamedTuple):
    format_version: int  # of the stores that it writes
    commit: str


RELEASES = [Release(format_version=1, commit="229f99e")]


def is_in_history(release: Release) -> bool:
    """Whether git has the commit. A shallow clone or a source archive does not."""
    command = ["git", "-C", str(ROOT), "cat-file", "-e", f"{release.commit}^{{commit}}"]
    return bool(shutil.which("git")) and not subprocess.run(command, capture_output=True, check=False).returncode


def build(release: Release, folder: Path) -> Path:
    """Unpack the release under a folder and return its tree. One that is there is kept, with its compiled kernels."""
    tree = folder / release.commit / "tree"
    if not tree.exists():
        draft = tree.with_suffix(".partial")
        draft.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "-C", str(ROOT), "archive", release.commit])
        subprocess.run(["tar", "-x", "-C", str(draft)], input=archive, check=True)
        draft.rename(tree)
    return tree


def project(tree: Path) -> dict[str, Any]:
    """The table `project` of a tree's pyproject.toml."""
    return tomllib.loads((tree / "pyproject.toml").read_text())["project"]


def environment(*paths: Path) -> dict[str, str]:
    """The environment of a Python that imports from these folders first, whatever is installed and wherever it runs."""
    return {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, paths)), "PYTHONSAFEPATH": "1"}
