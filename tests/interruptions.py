"""Interrupt a run at a chosen stage, and damage what it leaves."""

from contextlib import contextmanager

import pytest

from hydroscale._engine.runtime.execution import TaskRunner
from hydroscale._engine.runtime.runs import Run

END = "the end"


class Interrupted(BaseException):
    pass


@contextmanager
def watching_stages(before=lambda name: None):
    """Call a function with the name of each stage that has work to do, and at the end. Gives those names."""
    names, complete, finish = [], TaskRunner.complete, Run.finish

    def watched_complete(runner, round_, *arguments):
        if len(round_.receipts) < len(round_.tasks) and round_.stage.is_remembered:
            names.append(round_.stage.name)
            runner.wait()
            before(round_.stage.name)
        complete(runner, round_, *arguments)

    def watched_finish(run):
        run._runner.wait()
        before(END)
        return finish(run)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(TaskRunner, "complete", watched_complete)
        patch.setattr(Run, "finish", watched_finish)
        yield names


def interrupt(call, at):
    """Make a call, and stop it before a stage. Returns the stages that it ran."""

    def stop(name):
        if name == at:
            raise Interrupted

    with watching_stages(stop) as names, pytest.raises(Interrupted):
        call()
    return names


def truncate(path):
    path.write_bytes(path.read_bytes()[:-1])


def alter(path):
    if data := bytearray(path.read_bytes()):
        data[len(data) // 2] ^= 1
        path.write_bytes(data)


def remove(path):
    path.unlink()


DAMAGES = truncate, alter, remove


def unfinished_files(folder, part="*"):
    return sorted(path for path in folder.glob(f"**/*.partial/*/{part}/**/*") if path.is_file())
