"""Tells Gama XML by its first bytes, and decodes it as XML prescribes."""

import codecs
import re
from pathlib import Path

from jalon.errors import InputError

MAX_MEGABYTES = 512

_HEAD = 65_536
# UTF-32 comes first, because its little-endian forms begin like those of UTF-16.
_SIGNATURES = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (b"<\0\0\0", "utf-32-le"),
    (b"\0\0\0<", "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_EBCDIC = "<?xm".encode("cp037")
_DECLARED = re.compile(r"""\s*<\?xml[^>]*?\sencoding\s*=\s*["']([A-Za-z][\w.-]*)["']""")
_ROOT = re.compile(r"<(!DOCTYPE\s+)?([\w.-]+:)?gama-local[\s>/]")


def is_gama(data: bytes) -> bool:
    head = data[:_HEAD]
    text = head.decode(_marked(head) or _legible(head), "replace")
    return text.lstrip().startswith("<") and bool(_ROOT.search(text))


def is_gama_file(path: Path) -> bool:
    try:
        # Looking into a pipe would use up its first bytes.
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return is_gama(file.read(_HEAD))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", str(path)) from None


def gama_text(path: Path, place: str) -> str:
    limit = MAX_MEGABYTES * 1_000_000
    try:
        if path.stat().st_size > limit:
            raise InputError(f"the file is larger than {MAX_MEGABYTES} MB, the most that Jalon reads as XML", place)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", place) from None
    declared = _DECLARED.match(data[:1024].decode(_legible(data)))
    # Gama spells the Windows code pages cp-1250 and cp-1251.
    encoding = _marked(data) or (declared[1].lower().replace("cp-", "cp") if declared else "utf-8")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f'this line is not {encoding}; state the file\'s encoding in its first line, like encoding="cp1252"'
        raise InputError(cause, f"{place}:{line}") from None
    except (LookupError, UnicodeError):
        raise InputError(f"unknown encoding {encoding}; save the file as UTF-8", f"{place}:1") from None


def _marked(data: bytes) -> str | None:
    return next((encoding for signature, encoding in _SIGNATURES if data.startswith(signature)), None)


def _legible(data: bytes) -> str:
    """An encoding that is right at least for the declaration."""
    return "cp037" if data.startswith(_EBCDIC) else "latin-1"
