import pytest

from epiloom.cache import cached


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EPILOOM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_an_entry_is_made_once_for_each_key(folder):
    assert cached("shelf", ["a", "bc"], lambda: b"first") == b"first"
    assert cached("shelf", ["a", "bc"], lambda: b"again") == b"first"
    assert cached("shelf", ["ab", "c"], lambda: b"other") == b"other"


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-1], lambda b: b[:-1] + b"?", lambda b: b"?" + b[1:]]
)
def test_a_damaged_entry_is_made_anew_and_mended(folder, damage):
    cached("shelf", ["key"], lambda: b"old code")
    [entry] = (folder / "shelf").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert cached("shelf", ["key"], lambda: b"new code") == b"new code"
    assert cached("shelf", ["key"], lambda: b"unused") == b"new code"


def test_an_entry_copied_over_another_is_noticed(folder):
    for key in "ab":
        cached("shelf", [key], key.encode)
    one, other = (folder / "shelf").iterdir()
    one.write_bytes(other.read_bytes())
    assert [cached("shelf", [key], key.encode) for key in "ab"] == [b"a", b"b"]


def test_a_cache_that_cannot_be_written_costs_only_time(folder):
    folder.write_text("a file, where even root cannot make a folder")
    assert cached("shelf", ["key"], lambda: b"code") == b"code"
