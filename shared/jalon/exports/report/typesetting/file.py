"""Puts a report's pages together as a PDF/A file, with its bookmarks and the links of its contents."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import typst
from pypdf import PageObject, PdfWriter
from pypdf.generic import (
    ArrayObject,
    DecodedStreamObject,
    DictionaryObject,
    Fit,
    FloatObject,
    IndirectObject,
    NameObject,
    NumberObject,
    PdfObject,
)

from jalon.exports.report.document import Document, Heading
from jalon.exports.report.typesetting.blocks import Typesetter
from jalon.exports.report.typesetting.fonts import Face, Fonts, Phrase, specimen
from jalon.exports.report.typesetting.pages import LEFT, PAPER, TOP, WIDTH, Page, paginate
from jalon.exports.report.typesetting.svg import OPACITIES

# The default of 6 takes over three times as long, for a file that is a fifth smaller.
_COMPRESSION = 2


def write_file(report: Document, samples: Mapping[Face, str], available: typst.Fonts, path: Path) -> None:
    phrases: list[Phrase] = []
    # Setting the report shows which phrases it needs. Their widths may then move a line break, and so make new ones.
    while True:
        fonts = Fonts(specimen(report, samples, phrases, available), phrases)
        typesetter = Typesetter(report, fonts)
        pages = paginate(typesetter.strips())
        footers = list(typesetter.footers(len(pages)))
        if not fonts.missing:
            break
        phrases += fonts.missing
    writer = PdfWriter()
    sheets = [writer.add_blank_page(*PAPER) for _page in pages]
    places = _add_bookmarks(writer, pages, sheets)
    resources = _indirect(writer, DictionaryObject())
    for page, sheet, footer in zip(pages, sheets, footers, strict=True):
        drawn, links = [f"1 0 0 1 {LEFT:.2f} {TOP:.2f} cm\n"], []
        for down, strip in page:
            drawing = strip.drawing
            if strip.target:
                number, top = places[strip.target]
                drawing += typesetter.page_reference(strip.target, number + 1)
                links.append(_indirect(writer, _link(TOP - down, strip.height, sheets[number], top)))
            drawn.append(f"q 1 0 0 1 0 {-down:.2f} cm\n{drawing}Q\n")
        contents = _indirect(writer, _stream("".join((*drawn, footer)).encode(), {}).flate_encode(_COMPRESSION))
        sheet.update(_pdf({"/Contents": contents, "/Resources": resources} | ({"/Annots": links} if links else {})))
    shared: Any = resources.get_object()
    shared.update(_resources(writer, fonts))
    _describe(writer, fonts)
    # Given a path, pypdf makes a system call for every token.
    with path.open("wb") as file:
        writer.write(file)


def _add_bookmarks(
    writer: PdfWriter, pages: Sequence[Page], sheets: Sequence[PageObject]
) -> dict[Heading, tuple[int, float]]:
    """Adds a bookmark for each heading. Gives each one's page, and a height just above it."""
    places: dict[Heading, tuple[int, float]] = {}
    section: IndirectObject | None = None
    for number, page in enumerate(pages):
        for down, strip in page:
            if heading := strip.heading:
                places[heading] = number, TOP - down + 10
                parent, view = section if heading.level > 1 else None, Fit.xyz(LEFT, places[heading][1], 0)
                added = writer.add_outline_item(
                    title=heading.text, page_number=sheets[number], parent=parent, fit=view, is_open=False
                )
                section = added if heading.level == 1 else section
    return places


def _link(top: float, height: float, target: PageObject, target_top: float) -> PdfObject:
    area, view = (
        [LEFT, top - height - 2, LEFT + WIDTH, top + 2],
        [target.indirect_reference, "/XYZ", LEFT, target_top, 0],
    )
    # PDF/A wants the flag for printing.
    link: PdfObject = _pdf(
        {"/Type": "/Annot", "/Subtype": "/Link", "/Rect": area, "/Border": [0, 0, 0], "/F": 4, "/Dest": view}
    )
    return link


def _resources(writer: PdfWriter, fonts: Fonts) -> Any:
    """What the pages' operators name: the specimen's fonts and phrases, and the plans' opacities."""
    forms = {}
    for name, page in fonts.used_phrases.items():
        contents: Any = page["/Contents"]
        form = {"/Subtype": "/Form", "/BBox": page.mediabox, "/Resources": page["/Resources"].clone(writer)}
        forms[name] = _indirect(writer, _stream(contents.get_data(), form))
    states = {name: {"/ca": opacity} for name, opacity in OPACITIES.items()}
    embedded = {name: font.clone(writer) for name, font in fonts.used_fonts.items()}
    return _pdf({"/Font": embedded, "/XObject": forms, "/ExtGState": states})


def _describe(writer: PdfWriter, fonts: Fonts) -> None:
    """Takes over what makes the specimen PDF/A: its metadata, which are the report's, and its colour profile."""
    source: Any = fonts.specimen.root_object
    metadata = re.sub(rb"(?<=NPages>)\d+", b"%d" % len(writer.pages), source["/Metadata"].get_data())
    described = {key: source.raw_get(key).clone(writer) for key in ("/OutputIntents", "/Lang")}
    described["/Metadata"] = _indirect(writer, _stream(metadata, {"/Type": "/Metadata", "/Subtype": "/XML"}))
    writer.root_object.update(_pdf(described))
    writer.pdf_header, writer.metadata = fonts.specimen.pdf_header, None
    writer.metadata = fonts.specimen.metadata
    writer.generate_file_identifiers()


def _stream(data: bytes, entries: Mapping[str, object]) -> DecodedStreamObject:
    stream = DecodedStreamObject()
    stream.set_data(data)
    stream.update(_pdf(entries))
    return stream


def _indirect(writer: PdfWriter, value: PdfObject) -> IndirectObject:
    # pypdf has no public name for this.
    return writer._add_object(value)


def _pdf(value: Any) -> Any:
    """Plain values as pypdf's objects. A string is a name."""
    if isinstance(value, PdfObject):
        return value
    if isinstance(value, dict):
        return DictionaryObject({NameObject(key): _pdf(item) for key, item in value.items()})
    if isinstance(value, list):
        return ArrayObject(map(_pdf, value))
    return {str: NameObject, int: NumberObject, float: FloatObject}[type(value)](value)
