"""Tells Gama XML by its first bytes, and reads its text."""

import re
from pathlib import Path

from jalon.errors import InputError, plain_cause
from jalon.readers.line_error import LineError
from jalon.readers.xml.text import HEAD, xml_head, xml_text

MAX_MEGABYTES = 512

_ROOT = re.compile(r"<(!DOCTYPE\s+)?([\w.-]+:)?gama-local[\s>/]")


def is_gama(data: bytes) -> bool:
    text = xml_head(data)
    return text.lstrip().startswith("<") and bool(_ROOT.search(text))


def is_gama_file(path: Path) -> bool:
    try:
        # Looking into a pipe would use up its first bytes.
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return is_gama(file.read(HEAD))
    except OSError as error:
        raise InputError(f"cannot be read: {plain_cause(error)}", str(path)) from None


def gama_text(path: Path, place: str) -> str:
    limit = MAX_MEGABYTES * 1_000_000
    try:
        if path.stat().st_size > limit:
            raise InputError(f"the file is larger than {MAX_MEGABYTES} MB, the most that Jalon reads as XML", place)
        return xml_text(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot be read: {plain_cause(error)}", place) from None
    except LineError as error:
        raise error.at(place) from None
