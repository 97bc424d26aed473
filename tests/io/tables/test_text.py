"""Text is the same however it was saved."""

import pytest

from hydroscale import InputError
from hydroscale._io.tables.text import read_text

TEXT = '# Rhône, 5 €\nout = "Zürich.zarr"\n'
WIDE = [f"utf-{bits}{order}" for bits in (16, 32) for order in ("-le", "-be")]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"), [("cp1252", ""), *((name, mark) for name in ("utf-8", *WIDE) for mark in ("", "\ufeff"))]
)
def test_any_encoding_gives_the_same_text(tmp_path, encoding, mark, line_end):
    (tmp_path / "run.toml").write_bytes((mark + TEXT.replace("\n", line_end)).encode(encoding))
    assert read_text(tmp_path / "run.toml") == TEXT


def test_a_missing_or_cut_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"run\.toml does not exist"):
        read_text(tmp_path / "run.toml")
    (tmp_path / "run.toml").write_bytes(TEXT.encode("utf-16")[:-1])
    with pytest.raises(InputError, match=r"run\.toml is cut off"):
        read_text(tmp_path / "run.toml")
