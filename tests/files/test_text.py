"""However a file was saved, it gives the same text."""

import bz2
import gzip
import lzma

import pytest

from ibmcpp import InputError
from ibmcpp._files import text
from ibmcpp._files.text import read_text

TEXT = "Fräse\xa01\n2 3\n"
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "file").write_bytes(data)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_line_ends_and_compression(saved, encoding, line_end):
    data = TEXT.replace("\n", line_end).encode(encoding)
    assert read_text(saved(data)) == TEXT
    for library in (gzip, lzma, bz2):
        assert read_text(saved(library.compress(data))) == TEXT


def test_a_code_page_is_guessed_aloud_or_stated(saved):
    with pytest.warns(UserWarning, match="not UTF-8, so read as Windows-1252"):
        assert read_text(saved("Baño\n€ä".encode("cp1252"))) == "Baño\n€ä"
    assert read_text(saved("Склад".encode("cp1251")), "cp1251") == "Склад"
    assert read_text(saved("Склад".encode("utf-8-sig")), "cp1251") == "Склад"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"PK\x03\x04rest", None, "workbook"),
        (b"1\n2\0 3 4 5 6", None, "line 2: a NUL byte"),
        (gzip.compress(b"1 2 3")[:-6], None, "damaged"),
        (lzma.compress(b"1 2 3")[:-6], None, "damaged"),
        (bz2.compress(b"1 2 3")[:-6], None, "damaged"),
        (lzma.compress(b"1" * 2000), None, "larger than the limit"),
        (bz2.compress(b"1" * 2000), None, "larger than the limit"),
        (b"\xff\xfe1\x002", None, "neither Unicode nor"),
        (b"1", "klingon", "no text encoding called 'klingon'"),
        (b"1" * 2000, None, "larger than the limit"),
        (gzip.compress(b"1" * 2000), None, "larger than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_text_is_refused(saved, monkeypatch, data, encoding, message):
    monkeypatch.setattr(text, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match=f"file[:,].*{message}"):
        read_text(saved(data), encoding)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(InputError, match=f"{path.name}: cannot read"):
            read_text(path)
