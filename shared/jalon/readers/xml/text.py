"""Decodes an XML file as XML prescribes: by its first bytes, then by its declaration."""

import codecs
import re
from typing import TYPE_CHECKING

from jalon.readers.line_error import LineError

if TYPE_CHECKING:
    from xml.parsers.expat import ExpatError

HEAD = 65_536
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
_ROOT = re.compile(r"\s*+(?:(?:<\?.*?\?>|<!--.*?-->)\s*+)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)
_DECLARED = re.compile(r"""\s*<\?xml[^>]*?\sencoding\s*=\s*["']([A-Za-z][\w.-]*)["']""")


def xml_head(data: bytes) -> str:
    """Enough of the text to find its root element."""
    head = data[:HEAD]
    return head.decode(_marked(head) or _legible(head), "replace")


def root_name(data: bytes) -> str | None:
    """The name of the root element, or None unless the file begins like XML."""
    found = _ROOT.match(xml_head(data))
    return found[1] if found else None


def xml_text(data: bytes, encoding: str | None = None) -> str:
    """The whole text. A byte-order mark decides before `encoding`, and that before the declaration."""
    declared = _DECLARED.match(data[:1024].decode(_legible(data)))
    # Gama spells the Windows code pages cp-1250 and cp-1251.
    encoding = _marked(data) or encoding or (declared[1].lower().replace("cp-", "cp") if declared else "utf-8")
    try:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
    except (LookupError, UnicodeError):
        raise LineError(f"unknown encoding {encoding}; save the file as UTF-8", 1) from None
    cause = f'this line is not {encoding}; state the file\'s encoding in its first line, like encoding="cp1252"'
    raise LineError(cause, line)


def declaration_first(text: str) -> str:
    """Moves blank lines that an editor left before the declaration behind it, so that line numbers hold."""
    head = re.match(r"(\s++)(<\?xml\s[^>]*>)", text)
    return head[2] + head[1] + text[head.end() :] if head else text


def flaw(error: "ExpatError") -> str:
    """What expat found wrong, in plain words."""
    from xml.parsers import expat

    return expat.ErrorString(error.code).replace("not well-formed (invalid token)", "a character out of place")


def _marked(data: bytes) -> str | None:
    return next((encoding for signature, encoding in _SIGNATURES if data.startswith(signature)), None)


def _legible(data: bytes) -> str:
    """An encoding that is right at least for the declaration."""
    return "cp037" if data.startswith(_EBCDIC) else "latin-1"
