"""Whatever happens to an object, no damaged byte is read."""

import numpy as np
import pytest

from hydroscale._engine.runtime import storage
from hydroscale._engine.runtime.storage import DamagedError, LocalStorage, Span
from tests.interruptions import DAMAGES

DATA = bytes(range(250))


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "PIECE_BYTES", 50)
    (folder := LocalStorage(tmp_path)).put("a/b", DATA)
    return folder


def test_put_get_list_and_delete(saved):
    saved.put("c", b"")
    assert (saved.get("a/b").tobytes(), saved.get("a/b", 248, 5).tobytes()) == (DATA, DATA[248:])
    assert (sorted(saved.list()), saved.list("a"), saved.get("c").size) == (["a/b", "c"], ["a/b"], 0)
    saved.delete(["a/b", "never there"])
    assert (saved.list(), saved.get("a/b")) == (["c"], None)


@pytest.mark.parametrize(("start", "stop"), [(0, 250), (100, 200), (7, 7), (3, 64)])
def test_a_span_gives_its_own_bytes_in_an_array_that_can_be_written(saved, start, stop):
    span = Span.of("a/b", DATA[start:stop], start)
    assert saved.is_intact(span)
    for values in (saved.load(span), saved.view(span)):
        assert values.tobytes() == DATA[start:stop]
        np.invert(values, out=values)
    assert saved.measure("a/b") == Span.of("a/b", DATA)


@pytest.mark.parametrize("damage", DAMAGES)
def test_damage_is_noticed_even_after_a_sound_read(saved, tmp_path, damage):
    span = Span.of("a/b", DATA)
    saved.view(span), saved.put_note("note", "text")
    assert saved.get_note("note") == "text"
    for name in ("a/b", "note"):
        damage(tmp_path / name)
    assert (saved.is_intact(span), saved.get_note("note")) == (False, None)
    for read in (saved.load, saved.view):
        with pytest.raises(DamagedError, match="a/b"):
            read(span)
