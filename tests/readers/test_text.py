import codecs

import pytest

from jalon.errors import InputError
from jalon.readers.text import decode, split_lines

TEXT = "fixed Pré 2’600’100 –3 # €\r\n"


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode() + bytes(100),
    ],
)
def test_every_way_of_saving_gives_the_same_text(data):
    assert decode(data, "f") == TEXT


def test_a_file_that_two_editors_wrote_to():
    assert decode(TEXT.encode() + TEXT.encode("cp1252"), "f") == TEXT * 2


def test_a_remark_in_another_code_page_costs_no_numbers():
    assert decode("tape 1 2 3.5 # Ѓора".encode("cp1251"), "f").startswith("tape 1 2 3.5 # ")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04....", "f: this is a ZIP"),
        (b"SQLite format 3\0...", "f: this is a job"),
        (b"{\\rtf1 fixed", "f: this is rich text"),
        (bytes(range(256)), "f: this is a binary file"),
        (TEXT.encode("utf-16-le"), "f:1: .*without a byte-order mark"),
        (b"a\nb\0\0\nc", "f:2: zero bytes"),
        ("a\nb".encode("utf-16")[:-1], "f:2: the file is marked as UTF-16"),
    ],
)
def test_what_is_not_text_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        decode(data, "f")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n", "\r\r\r\n"])
@pytest.mark.parametrize("last", ["", "{}", "\x1a", "{}\x1a"])
def test_line_numbers_are_true(end, last):
    assert split_lines(f"a{end}{end}b{last.format(end)}") == ["a", "", "b"]


def test_joined_files_lose_nothing():
    assert split_lines("a\r\n\x1a\ufeffb\r\n") == ["a", "b"]


def test_only_line_ends_end_a_line():
    assert split_lines("a\x0cb\x85c\u2028d") == ["a\x0cb\x85c\u2028d"]
