"""The survey report as PDF/A, set by Typst. The layout is fixed, and the report reaches it only as data."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jalon.errors import InputError
from jalon.exports.computed_job import ComputedJob
from jalon.exports.report.document import Block, Code, Document, Facts, Paragraph, Sheet, Table
from jalon.exports.report.listing import fitted
from jalon.exports.report.options import REPORT_OPTIONS
from jalon.exports.report.typesetter import report_pdf, typeset

if TYPE_CHECKING:
    from typst import Fonts

OPTIONS = REPORT_OPTIONS
_PROBE = b"#set document(date: datetime.today())\n#for sign in json(bytes(sys.inputs.report)) { par(sign) }"
# A longer word could run off the page, so it may break anywhere.
_LONG_WORD = re.compile(r"\S{33,}")
_MOST_NAMED = 5


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    from jalon.exports.report.survey import survey_report

    require_typst()
    return write_pdf(survey_report(work, options), path)


def require_typst() -> None:
    try:
        import_module("typst")
    except ImportError:
        raise InputError("PDF needs the typst package: install jalon[pdf], or export the report as HTML") from None


def write_pdf(report: Document, path: Path) -> list[str]:
    """Writes the file, and gives the notices about its fonts."""
    data = json.dumps(_data(report), ensure_ascii=False)
    notices = _about_fonts(data)
    path.write_bytes(report_pdf(data, system_fonts=bool(notices)))
    return notices


def _about_fonts(data: str) -> list[str]:
    """Notices about characters that need this computer's fonts, because Typst's own, the same everywhere, lack them."""
    from typst import Fonts

    fonts = Fonts(include_system_fonts=False)
    lacking = list(_lacking(sorted(sign for sign in set(data) if not sign.isascii()), fonts))
    if not lacking:
        return []
    fonts = Fonts(include_system_fonts=True)
    if lost := next(_lacking(lacking, fonts), None):
        word = re.search(f'[^\\s"<>]{{0,32}}{re.escape(lost)}[^\\s"<>]{{0,32}}', data)
        raise InputError(
            f"no font on this computer can draw {lost} (U+{ord(lost):04X}), in {word[0] if word else lost}; "
            "install one that can, or export the report as HTML"
        )
    named = " ".join(lacking[:_MOST_NAMED]) + " …" * (len(lacking) > _MOST_NAMED)
    return [f"drawn with a font of this computer, which is embedded in the PDF: {named}"]


def _lacking(characters: Sequence[str], fonts: "Fonts") -> Iterator[str]:
    from typst import TypstError

    try:
        typeset(_PROBE, json.dumps(characters), fonts)
    except TypstError:
        if len(characters) <= 1:
            yield from characters
        else:
            yield from _lacking(characters[: len(characters) // 2], fonts)
            yield from _lacking(characters[len(characters) // 2 :], fonts)


def _data(report: Document) -> dict[str, Any]:
    followers = (*report.blocks[1:], None)
    return {
        **{key: _breakable(getattr(report, key)) for key in ("language", "title", "subtitle", "footer", "paging")},
        "authors": [report.author] if report.author else [],
        "day": {"year": report.day.year, "month": report.day.month, "day": report.day.day},
        "blocks": [
            (type(block).__name__, _block(block, then)) for block, then in zip(report.blocks, followers, strict=True)
        ],
    }


def _block(block: Block, follower: Block | None) -> dict[str, Any]:
    if isinstance(block, Table):
        # A set-up's readings start on the page of its residuals.
        return {**fitted(block), "sticky": isinstance(follower, Table) and follower.dense}
    if isinstance(block, Sheet | Code):
        return block._asdict()
    fields = {key: _breakable(value) for key, value in block._asdict().items()}
    if isinstance(block, Facts):
        # A form's checks stay on one page with their verdict.
        fields["sticky"] = isinstance(follower, Paragraph) and len(str(block)) < 1000
    return fields


def _breakable(value: object) -> object:
    if isinstance(value, str):
        return _LONG_WORD.sub(lambda word: re.sub(r"(?<=[^\d.])(?=\w)|(?<=\d{12})", "\u200b", word[0]), value)
    return [_breakable(item) for item in value] if isinstance(value, list | tuple) else value
