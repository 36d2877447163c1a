"""The survey report as one web page, with no script and nothing to fetch."""

from collections.abc import Iterator, Mapping
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import assert_never

from jalon.exports.computed_job import ComputedJob
from jalon.exports.report import document as parts
from jalon.exports.report.options import REPORT_OPTIONS

OPTIONS = REPORT_OPTIONS
# A longer word in a table may be broken, so that it cannot push figures off the page.
_LONGEST_WORD = 16


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    from jalon.exports.report.survey import survey_report

    write_page(survey_report(work, options), path)
    return []


def write_page(report: parts.Document, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _page(report))


def _page(report: parts.Document) -> Iterator[str]:
    before, between = map(_css_string, report.paging)
    yield f'<!DOCTYPE html>\n<html lang="{report.language}">\n<head>\n<meta charset="utf-8">'
    yield """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
    yield f"<title>{escape(report.subtitle)}: {escape(report.title)}</title>\n<style>"
    yield files("jalon.exports.report").joinpath("page.css").read_text(encoding="utf-8")
    yield f"@page {{ @bottom-left {{ font-size: 8pt; content: {_css_string(report.footer)}; }}"
    yield f"@bottom-right {{ font-size: 8pt; content: {before} counter(page) {between} counter(pages); }} }}"
    yield f'</style>\n</head>\n<body>\n<p class="subtitle">{escape(report.subtitle)}</p>'
    yield f"<h1>{escape(report.title)}</h1>"
    for at, block in enumerate(report.blocks):
        yield _block(block, at, report)
    yield f"<footer>{escape(report.footer)}</footer>\n</body>\n</html>"


def _block(block: parts.Block, at: int, report: parts.Document) -> str:
    match block:
        case parts.Heading(text, level, new_page):
            style = ' class="new-page"' * new_page
            return f'<h{level + 1} id="part-{at}"{style}>{escape(text)}</h{level + 1}>'
        case parts.Paragraph(text, alert, sticky):
            return _element("p", text, " ".join(["alert"] * alert + ["sticky"] * sticky))
        case parts.Note(text):
            return _element("p", text, "note")
        case parts.Code(text):
            return f"<p>{_element('code', text)}</p>"
        case parts.Verdict(text, details, good):
            lines = "".join(_element("p", line) for line in (text, *details))
            return f'<div class="verdict{" good" * good}">{lines}</div>'
        case parts.Facts(pairs):
            return "<dl>" + "\n".join(_element("dt", label) + _element("dd", text) for label, text in pairs) + "</dl>"
        case parts.Items(texts):
            return "<ol>" + "\n".join(_element("li", text) for text in texts) + "</ol>"
        case parts.Signature(captions):
            return '<div class="signature">' + "".join(_element("p", text) for text in captions) + "</div>"
        case parts.Contents(title):
            links = (
                f'<a href="#part-{heading_at}">{escape(heading.text)}</a>'
                for heading_at, heading in enumerate(report.blocks)
                if isinstance(heading, parts.Heading) and heading.level == 1
            )
            return f"<nav><p>{_element('b', title)}</p>" + "\n".join(links) + "</nav>"
        case parts.Table():
            return "\n".join(_table(block))
        case parts.Sheet(title, svg):
            return f"<figure>{_element('figcaption', title)}{svg}</figure>"
        case _:
            assert_never(block)


def _table(table: parts.Table) -> Iterator[str]:
    heads = (_element("th", text, "n" * figure) for text, figure in zip(table.headings, table.figures, strict=True))
    yield '<table class="dense">' if table.dense else "<table>"
    yield f"<thead><tr>{''.join(heads)}</tr></thead>\n<tbody>"
    for cells, alert, total in table.rows:
        opening = '<tr class="alert">' if alert else '<tr class="total">' if total else "<tr>"
        elements = (
            _element("td", text, "n" if figure else "long" * any(len(word) > _LONGEST_WORD for word in text.split()))
            for text, figure in zip(cells, table.figures, strict=True)
        )
        yield f"{opening}{''.join(elements)}</tr>"
    yield "</tbody>\n</table>"


def _element(tag: str, text: str, style: str = "") -> str:
    return f'<{tag} class="{style}">{escape(text)}</{tag}>' if style else f"<{tag}>{escape(text)}</{tag}>"


def _css_string(text: str) -> str:
    return '"' + "".join(char if char.isalnum() else f"\\{ord(char):x} " for char in text) + '"'
