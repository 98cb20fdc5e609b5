import codecs
import os
import stat

import pytest

from cirq_diagonal._limits import TooLargeError
from cirq_diagonal_hardware import _files


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end_gives_the_same_text(encoding, line_end):
    content = f"Größe{line_end}1.5{line_end}".encode(encoding)
    assert _files.decode(content, any_code_page=True) == "Größe\n1.5\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"1.5\n\0\0", "binary"),
        ("Größe".encode("cp1252"), "not valid UTF-8"),
        (codecs.BOM_UTF16_LE + b"1\x002", "not valid UTF-16"),
    ],
)
def test_what_is_not_text_is_refused(content, cause):
    with pytest.raises(ValueError, match=cause):
        _files.decode(content)


def test_a_file_past_the_size_limit_is_refused_by_name(tmp_path):
    path = tmp_path / "huge.csv"
    path.touch()
    os.truncate(path, _files.MAX_FILE_BYTES + 1)
    with pytest.raises(TooLargeError, match=r"huge\.csv: .*256 MiB"), _files.blamed_on(path):
        _files.read_bytes(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [('{"a": 1, "a": 2}', "'a' appears twice"), ("[1,\n2 3]", "line 2"), ("[" * 10**5, "deeply")],
    ids=["repeat", "syntax", "nesting"],
)
def test_bad_json_names_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        _files.parse_json(text)


def test_written_json_reads_back():
    document = {"name": 'a "b"', "rows": [{"x": 0.1}, {"x": [1, 2]}], "none": []}
    assert _files.parse_json(_files.json_text(document)) == document


def test_writing_replaces_a_file_and_keeps_its_mode_and_links(tmp_path):
    target, link = tmp_path / "out.txt", tmp_path / "link.txt"
    _files.write_atomically(target, b"old")
    target.chmod(0o640)
    link.symlink_to(target)
    _files.write_atomically(link, "π")
    assert target.read_bytes() == "π".encode()
    assert stat.S_IMODE(target.stat().st_mode) == 0o640
    assert link.is_symlink()
    assert set(tmp_path.iterdir()) == {target, link}


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_an_interrupted_write_leaves_only_the_old_file(tmp_path, monkeypatch, step, failure):
    def fail(*_):
        raise failure

    path = tmp_path / "out.txt"
    path.write_text("old")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(type(failure)):
        _files.write_atomically(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_failed_write_names_the_path_that_was_asked_for(tmp_path):
    path = tmp_path / "absent" / "out.txt"
    with pytest.raises(FileNotFoundError) as caught:
        _files.write_atomically(path, "new")
    assert caught.value.filename == str(path)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        _files.write_atomically(path, "through")
        assert reader.read() == b"through"
    assert path.is_fifo()
