"""The survey report as PDF/A, and the choice of the fonts that can draw it."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from jalon.collector import without_collection
from jalon.errors import InputError
from jalon.exports.computed_job import ComputedJob
from jalon.exports.report.document import Document, Sheet, Table
from jalon.exports.report.options import REPORT_OPTIONS

if TYPE_CHECKING:
    from typst import Fonts

OPTIONS = REPORT_OPTIONS
_MOST_NAMED = 5
_ASCII = bytes(range(128))


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    from jalon.exports.report.survey import survey_report

    require_packages()
    return write_pdf(survey_report(work, options), path)


def require_packages() -> None:
    for name in ("typst", "pypdf"):
        try:
            import_module(name)
        except ImportError:
            text = f"PDF needs the {name} package: install jalon[pdf], or export the report as HTML"
            raise InputError(text) from None


def write_pdf(report: Document, path: Path) -> list[str]:
    """Writes the file, and gives the notices about its fonts."""
    from typst import TypstError

    from jalon.exports.report.typesetting.file import write_file
    from jalon.exports.report.typesetting.fonts import samples

    with without_collection():
        prose = _prose(report)
        # Deleting the ASCII bytes is much quicker than looking at each of millions of characters.
        others = (text.encode().translate(None, _ASCII) for text in _texts(report, prose) if not text.isascii())
        characters = sorted(set(b"".join(others).decode()))
        fonts, notices = _choose_fonts(report, characters, _texts(report, prose))
        try:
            write_file(report, samples(characters, prose), fonts, path)
        except TypstError as error:
            raise InputError(f"the PDF cannot be set ({error.message}); export the report as HTML") from None
    return notices


def _prose(report: Document) -> str:
    """The report's text, but for that of its rows and plans."""
    prose = [report.title, report.subtitle, report.footer, *report.paging]
    for block in report.blocks:
        if isinstance(block, Table):
            prose += block.headings
        elif isinstance(block, Sheet):
            prose.append(block.title)
        else:
            prose += _strings(block)
    return " ".join(dict.fromkeys(prose))


def _texts(report: Document, prose: str) -> Iterator[str]:
    """All of the report's text, piece by piece."""
    yield prose
    for block in report.blocks:
        if isinstance(block, Table):
            yield from (" ".join(row.cells) for row in block.rows)
        elif isinstance(block, Sheet):
            yield block.svg


def _strings(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Sequence):
        for item in value:
            yield from _strings(item)


def _choose_fonts(report: Document, characters: Sequence[str], texts: Iterable[str]) -> tuple["Fonts", list[str]]:
    """Typst's own fonts, the same everywhere. If they lack a character, this computer's as well, with a notice."""
    from typst import Fonts

    fonts = Fonts(include_system_fonts=False)
    lacking = list(islice(_lacking(report, characters, fonts), _MOST_NAMED + 1))
    if not lacking:
        return fonts, []
    fonts = Fonts(include_system_fonts=True)
    if lost := next(_lacking(report, characters, fonts), None):
        text = next(text for text in texts if lost in text)
        at = text.index(lost)
        word = re.search(f'[^\\s"<>]{{0,32}}{re.escape(lost)}[^\\s"<>]{{0,32}}', text[max(at - 32, 0) : at + 33])
        raise InputError(
            f"no font on this computer can draw {lost} (U+{ord(lost):04X}), in {word[0] if word else lost}; "
            "install one that can, or export the report as HTML"
        )
    named = " ".join(lacking[:_MOST_NAMED]) + " …" * (len(lacking) > _MOST_NAMED)
    return fonts, [f"drawn with a font of this computer, which is embedded in the PDF: {named}"]


def _lacking(report: Document, characters: Sequence[str], fonts: "Fonts") -> Iterator[str]:
    from typst import TypstError

    from jalon.exports.report.typesetting.fonts import SERIF, specimen

    try:
        specimen(report, {SERIF: " ".join(characters)}, (), fonts)
    except TypstError:
        if len(characters) <= 1:
            yield from characters
        else:
            yield from _lacking(report, characters[: len(characters) // 2], fonts)
            yield from _lacking(report, characters[len(characters) // 2 :], fonts)
