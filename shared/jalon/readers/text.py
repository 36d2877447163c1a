"""Decodes a file into lines, however a person, an editor or an instrument saved it."""

import codecs
import re

from jalon.errors import InputError

# UTF-32 comes first, because its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_NOT_TEXT = {
    b"SQLite format 3\0": "a job or another database, not a text file",
    b"PK\x03\x04": "a ZIP archive or an office document; unpack it, or save it as plain text",
    b"\xd0\xcf\x11\xe0": "an office document; save it as plain text",
    b"{\\rtf": "rich text (RTF); save it as plain text",
    b"%PDF-": "a PDF document, not a text file",
    b"\x1f\x8b": "compressed; unpack it first",
}
# Instruments frame their data with STX and ETX, so those two say nothing about a file being binary.
_CONTROL = re.compile(r"[\x01\x04-\x08\x0e-\x19\x1b-\x1f]")
_LINE_END = re.compile(r"\r{0,3}\n|\r")
# The five bytes that cp1252 leaves open pass through, so that a remark in another code page costs no numbers.
_CP1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


def decode(data: bytes, place: str, encoding: str | None = None) -> str:
    """The text of a file: by its byte-order mark, else in `encoding`, UTF-8 or cp1252. Anything binary is refused."""
    for signature, what in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"this is {what}", place)
    # Transfer programs pad the last block with zeros.
    text = _decoded(data, place, encoding).rstrip("\0")
    if len(_CONTROL.findall(text, 0, 4096)) > 2 + min(len(text), 4096) // 50:
        raise InputError("this is a binary file, not text", place)
    if "\0" in text:
        number = len(split_lines(text[: text.index("\0") + 1]))
        raise InputError(
            "zero bytes: the file is binary, damaged, or UTF-16 without a byte-order mark; save it as UTF-8",
            f"{place}:{number}",
        )
    return text


def states_no_encoding(data: bytes) -> bool:
    """Whether `decode` has to guess the code page."""
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return not data.startswith(tuple(mark for mark, _ in _MARKS))
    return False


def _decoded(data: bytes, place: str, stated: str | None) -> str:
    for mark, encoding in (*_MARKS, (b"", stated)) if stated else _MARKS:
        if data.startswith(mark):
            body = data[len(mark) :]
            try:
                return body.decode(encoding)
            except UnicodeDecodeError as error:
                number = len(split_lines(body[: error.start].decode(encoding, "replace") + "?"))
                cause = f"the file is {'marked as' if mark else 'assumed to be'} {encoding}, but this line is not"
                raise InputError(cause, f"{place}:{number}") from None
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Line by line: in a file that two editors wrote to, an id with an accent must stay one id.
        return "".join(map(_decoded_line, data.splitlines(keepends=True)))


def _decoded_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("latin-1").translate(_CP1252)


def split_lines(text: str) -> list[str]:
    """Every line without its end, blank ones too, so that line N is item N - 1.

    Ctrl-Z and byte-order marks are dropped at either end of a line, and never end the text:
    files that were joined carry them in the middle.
    """
    plain = text.replace("\r\n", "\n")
    # The usual line ends need no pattern, which is several times slower.
    lines = _LINE_END.split(text) if "\r" in plain else plain.split("\n")
    if "\x1a" in text or "\ufeff" in text:
        lines = [line.strip("\x1a\ufeff") for line in lines]
    return lines if lines[-1] else lines[:-1]


def printable(text: str) -> str:
    """Replaces what would steer a terminal or begin a new line. A file's name or content may hold anything."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def vocabulary(**words: str) -> dict[str, str]:
    """Maps each of the words to the keyword that lists it."""
    return {word: meaning for meaning, listed in words.items() for word in listed.split()}
