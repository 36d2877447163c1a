"""Turns each block of a report into strips."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple, assert_never

from jalon.exports.report import document as parts
from jalon.exports.report.drawing import RED
from jalon.exports.report.typesetting import svg
from jalon.exports.report.typesetting.fonts import BLACK, MONO, SERIF, SERIF_BOLD, Fonts, Style, rgb
from jalon.exports.report.typesetting.pages import HEIGHT, MM, WIDTH, Strip, rule
from jalon.exports.report.typesetting.tables import Columns, Grid, fitted

_BODY, _BOLD, _SMALL, _FOOT = Style(SERIF, 10), Style(SERIF_BOLD, 10), Style(SERIF, 8.5), Style(SERIF, 8)
_GREY = "#3c3c3c"
# The height of a capital and the gap between lines, in ems; and the gap between paragraphs.
_CAPITAL, _LEADING, _SPACING = 0.655, 0.5, 8.0


class _Column(NamedTuple):
    text: str
    style: Style = _BODY
    left: float = 0
    right: float = WIDTH


class Typesetter:
    """Sets one report in its fonts."""

    def __init__(self, report: parts.Document, fonts: Fonts) -> None:
        self._report, self._fonts = report, fonts
        self._grids: dict[Columns, Grid] = {}

    def strips(self) -> Iterator[Strip]:
        report = self._report
        yield from _spaced(self._lines(_Column(report.subtitle, Style(SERIF, 13, _GREY))))
        yield from _spaced(self._lines(_Column(report.title, Style(SERIF_BOLD, 22))), 4 * MM)
        for block, follower in zip_longest(report.blocks, report.blocks[1:]):
            yield from self._block(block, follower)

    def footers(self, count: int) -> Iterator[str]:
        """The foot of each page, drawn from the top of its text."""
        before, between = self._report.paging
        right = WIDTH - 5 * MM - self._fonts.width(f"{before}{count}{between}{count}", _FOOT)
        baseline, lines = -HEIGHT - 6 * MM - _CAPITAL * _FOOT.size, self._fonts.wrap(self._report.footer, _FOOT, right)
        pitch = (_CAPITAL + _LEADING) * _FOOT.size
        text = "".join(self._fonts.draw(line, _FOOT, 0, baseline - at * pitch) for at, line in enumerate(lines))
        for number in range(1, count + 1):
            yield text + self._flush_right(f"{before}{number}{between}{count}", _FOOT, WIDTH, baseline)

    def page_reference(self, heading: parts.Heading, number: int) -> str:
        """The dots and the page's number that end a line of the contents."""
        used = self._fonts.width(self._entry(heading)[-1], _BODY)
        end, baseline = WIDTH - self._fonts.width(f" {number}", _BODY), -_CAPITAL * _BODY.size
        dots = " ." * int((end - used) / self._fonts.width(" .", _BODY))
        return self._flush_right(f"{dots} {number}", _BODY, WIDTH, baseline)

    def _block(self, block: parts.Block, follower: parts.Block | None) -> Iterator[Strip]:
        match block:
            case parts.Heading(text, level):
                size, above, below = (13, 8, 3) if level == 1 else (10.5, 6, 2.5)
                first, *rest = self._lines(_Column(text, Style(SERIF_BOLD, size)))
                lines = [first._replace(heading=block), *rest]
                yield from _spaced(lines, above * MM, below * MM, sticky=True)
            case parts.Paragraph(text, alert, sticky):
                style = _BOLD._replace(colour=RED) if alert else _BODY
                yield from _spaced(self._lines(_Column(text, style)), sticky=sticky)
            case parts.Note(text):
                yield from _spaced(self._lines(_Column(text, _SMALL._replace(colour="#323232"))), sticky=True)
            case parts.Code(text):
                yield from _spaced(self._lines(_Column(text, Style(MONO, 9.5))))
            case parts.Verdict():
                yield from self._verdict(block)
            case parts.Facts(pairs):
                # A form's checks stay on one page with their verdict.
                sticky = isinstance(follower, parts.Paragraph) and len(str(block)) < 1000
                label_style = _BODY._replace(colour=_GREY)
                rows = [(_Column(label, label_style, 0, 46 * MM), _Column(text, left=49 * MM)) for label, text in pairs]
                yield from self._list(rows, (1.7 if sticky else 2.3) * MM, sticky=sticky)
            case parts.Items(texts):
                end = self._fonts.width(f"{len(texts)}.", _BODY)
                numbers = (f"{number}." for number in range(1, len(texts) + 1))
                labels = (_Column(number, left=end - self._fonts.width(number, _BODY)) for number in numbers)
                items = [(label, _Column(text, left=end + 5)) for label, text in zip(labels, texts, strict=True)]
                yield from self._list(items, 2.3 * MM, sticky=False)
            case parts.Signature(captions):
                pitch = (WIDTH + 12 * MM) / len(captions)
                spaces = [
                    _Column(text, _SMALL, at * pitch, (at + 1) * pitch - 12 * MM) for at, text in enumerate(captions)
                ]
                rules = "".join(rule(0, 0.5, BLACK, space.left, space.right) for space in spaces)
                lines = [Strip(1.5 * MM, rules), *self._lines(*spaces)]
                yield from _spaced(lines, 24 * MM, 9 * MM, whole=True)
            case parts.Contents(title):
                yield from self._contents(title)
            case parts.Table(rows=[]):
                pass
            case parts.Table():
                if (columns := fitted(block)) not in self._grids:
                    self._grids[columns] = Grid(columns, self._fonts)
                # A set-up's readings start on the page of its residuals.
                leads_on = isinstance(follower, parts.Table) and follower.dense
                yield from self._grids[columns].strips(block, leads_on=leads_on)
            case parts.Sheet(title, drawing):
                yield from _spaced(self._lines(_Column(title, _BOLD)), below=2 * MM, sticky=True)
                yield Strip(*svg.convert(drawing, self._fonts), below=_SPACING)
            case _:
                assert_never(block)

    def _lines(self, *columns: _Column) -> list[Strip]:
        """Texts side by side, in one size. No page ends after the first line or before the last."""
        size = columns[0].style.size
        wrapped = [self._fonts.wrap(text, style, right - left) for text, style, left, right in columns]
        count, height, strips = max(map(len, wrapped)), _CAPITAL * size, []
        for at, texts in enumerate(zip_longest(*wrapped, fillvalue="")):
            drawing = "".join(
                self._fonts.draw(text, column.style, column.left, -height)
                for text, column in zip(texts, columns, strict=True)
            )
            strips.append(Strip(height, drawing, _LEADING * size if at else 0, sticky=at in (0, count - 2)))
        return strips

    def _list(self, rows: Sequence[Sequence[_Column]], gap: float, *, sticky: bool) -> Iterator[Strip]:
        for number, columns in enumerate(rows, 1):
            above, below = _SPACING if number == 1 else gap, _SPACING if number == len(rows) else gap
            yield from _spaced(self._lines(*columns), above, below, sticky=sticky)

    def _verdict(self, verdict: parts.Verdict) -> list[Strip]:
        inset, (thickness, colour) = 4 * MM, (0.8, BLACK) if verdict.good else (2, RED)
        lines = _spaced(self._lines(_Column(verdict.text, Style(SERIF_BOLD, 13), inset, WIDTH - inset)), inset, 0)
        for at, detail in enumerate(verdict.details):
            above = _LEADING * _BODY.size if at else _SPACING
            lines += _spaced(self._lines(_Column(detail, _BODY, inset, WIDTH - inset)), above, 0)
        # Each strip has its piece of the frame, so that a long reservation can go on to the next page.
        strips = [Strip(0, rule(0, thickness, colour, -thickness / 2, WIDTH + thickness / 2))]
        for line in (*lines, Strip(inset, rule(inset, thickness, colour, -thickness / 2, WIDTH + thickness / 2))):
            sides = "".join(f"{x:.2f} {line.above + 0.2:.2f} m {x:.2f} {-line.height:.2f} l " for x in (0, WIDTH))
            strips.append(line._replace(drawing=f"{line.drawing}{rgb(colour)} RG {thickness} w {sides}S\n"))
        return _spaced(strips, 7 * MM, 7 * MM, whole=True)

    def _contents(self, title: str) -> list[Strip]:
        strips, height = self._lines(_Column(title, _BOLD)), _CAPITAL * _BODY.size
        strips[-1] = strips[-1]._replace(below=_SPACING)
        for block in self._report.blocks:
            if isinstance(block, parts.Heading) and block.level == 1:
                drawn = (self._fonts.draw(line, _BODY, 0, -height) for line in self._entry(block))
                strips += [Strip(height, line, _LEADING * _BODY.size) for line in drawn]
                strips[-1] = strips[-1]._replace(target=block)
        return _spaced(strips, whole=True)

    def _entry(self, heading: parts.Heading) -> list[str]:
        return self._fonts.wrap(heading.text, _BODY, WIDTH - 15 * MM)

    def _flush_right(self, text: str, style: Style, right: float, baseline: float) -> str:
        return self._fonts.draw(text, style, right - self._fonts.width(text, style), baseline)


def _spaced(
    lines: Sequence[Strip],
    above: float = _SPACING,
    below: float = _SPACING,
    *,
    whole: bool = False,
    sticky: bool = False,
) -> list[Strip]:
    """A block's strips, with the gaps around them. It stays on one page if it is `whole`, or `sticky` to the next."""
    strips = [line._replace(sticky=True) for line in lines] if whole or sticky else list(lines)
    strips[0] = strips[0]._replace(above=above)
    strips[-1] = strips[-1]._replace(below=below, sticky=sticky)
    return strips
