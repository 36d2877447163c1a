"""Measures and draws text, with the fonts that Typst embeds in a specimen of the report's characters.

Most characters look the same wherever they stand, and are drawn one after the other. A word with any other, such as
Arabic or a combining accent, is a phrase: Typst shapes it on a page of the specimen, which is then drawn as a whole.
"""

import codecs
import io
import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from importlib.resources import files
from itertools import groupby, pairwise
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import typst
from pypdf import PageObject, PdfReader
from pypdf.generic import ContentStream

from jalon.exports.report.document import Document

BLACK = "#000"
# The size at which the specimen has its phrases.
_EM = 10
# Latin, Greek, Cyrillic, Armenian, symbols, Chinese, Japanese and Korean.
_SEPARATE = re.compile("[ -\u058f\u1e00-\u2bff\u3000-\u9fff\uac00-\ud7a3\uff01-\uff60]")
# Each of these is drawn as a space, but no line breaks at it.
_BLANK = re.compile("[\t\n\xa0\u2028\u2029]")


class Face(NamedTuple):
    """A typeface, in Typst's words."""

    font: str
    weight: str = "regular"
    style: str = "normal"


SERIF, MONO = Face("Libertinus Serif"), Face("DejaVu Sans Mono")
SERIF_BOLD, MONO_BOLD = SERIF._replace(weight="bold"), MONO._replace(weight="bold")
MONO_ITALIC = MONO._replace(style="italic")
_FACES = SERIF, SERIF_BOLD, MONO, MONO_BOLD, MONO_ITALIC


class Style(NamedTuple):
    face: Face
    size: float
    colour: str = BLACK


class Phrase(NamedTuple):
    face: Face
    colour: str
    text: str


@lru_cache(maxsize=64)
def rgb(colour: str) -> str:
    """A colour like #b3120c or #fff, as the operands of PDF."""
    digits = colour[1:] if len(colour) > 4 else "".join(2 * digit for digit in colour[1:])
    return " ".join(f"{part / 255:.3g}" for part in bytes.fromhex(digits))


@lru_cache(maxsize=256)
def _selection(font: str, style: Style) -> str:
    """The operators that select a font, with its size and colour."""
    return f"{rgb(style.colour)} rg {font} {style.size:.4f} Tf"


def specimen(report: Document, samples: Mapping[Face, str], phrases: Sequence[Phrase], available: typst.Fonts) -> bytes:
    """Sets a specimen as PDF/A, which also makes a character that no font has an error, and not an empty box."""
    order = {
        "title": report.title,
        "authors": [report.author] if report.author else [],
        "day": {"year": report.day.year, "month": report.day.month, "day": report.day.day},
        "language": report.language,
        "samples": list(samples.items()),
        "phrases": phrases,
        "em": _EM,
    }
    layout = files(__package__).joinpath("specimen.typ").read_bytes()
    with TemporaryDirectory() as nowhere:
        compiler = typst.Compiler(layout, root=nowhere, font_paths=available, sys_inputs={"order": json.dumps(order)})
        pdf = compiler.compile(pdf_standards=["a-2b"], pdf_tags=False)
    assert isinstance(pdf, bytes)
    return pdf


def samples(characters: Iterable[str], prose: str) -> dict[Face, str]:
    """What each face must show: the characters that stand alone and, for kerning, the pairs that the prose has."""
    alone = {sign for sign in (*characters, *map(chr, range(32, 127))) if _stands_alone(sign)}
    latin = {sign for sign in alone if sign < "\u0180"}
    pairs = {first + second for first, second in set(pairwise(prose)) if {first, second} <= latin}
    return {face: " ".join(sorted(alone | pairs if face.font == SERIF.font else alone)) for face in _FACES}


def _stands_alone(sign: str) -> bool:
    return bool(_SEPARATE.match(sign)) and sign.isprintable() and not unicodedata.category(sign).startswith("M")


class _Glyphs:
    """The glyphs on a face's page of the specimen. Widths and kerning are in thousandths of an em."""

    def __init__(self, page: PageObject, prefix: str) -> None:
        self.fonts: dict[str, Any] = {}
        self.font_of: dict[str, str] = {}
        self.widths: dict[str, float] = {}
        self.kerning: dict[tuple[str, str], float] = {}
        # For `str.translate`: the code of each character's glyph.
        self.codes: dict[int, int] = {}
        resources: Any = page["/Resources"]
        for name, shown in _shown_by_font(page).items():
            reference = resources["/Font"].raw_get(name)
            # A font of pictures has no codes to draw with, so its characters become phrases.
            if reference.get_object()["/Subtype"] == "/Type0":
                self.fonts[prefix + name[1:]] = reference
                self._read(prefix + name[1:], reference.get_object(), shown)
        self.main_font = self.font_of["0"]
        in_main = [sign for sign, font in self.font_of.items() if font == self.main_font]
        self.foreign = _other_than(in_main)
        # The main font's first 256 codes as a character set, in which U+FFFE marks a gap.
        signs = {0: "\0"} | {self.codes[ord(sign)]: sign for sign in in_main}
        self._charset = codecs.charmap_build("".join(signs.get(code, "\ufffe") for code in range(256)))
        word = f"[^ ]{{0,99}}{_other_than(self.font_of).pattern}[^ ]{{0,99}}"
        # Such words make one phrase with the numbers between and after them, as all may run from right to left.
        self.phrase = re.compile(f"({word}(?: {word}| [0-9][0-9.,]{{0,19}}(?![^ ])){{0,99}})")

    def _read(self, name: str, font: Any, shown: Sequence[Any]) -> None:
        signs, widths = _signs(font), _widths(font["/DescendantFonts"][0].get_object())
        for code in set(map(ord, b"".join(item for item in shown if isinstance(item, bytes)).decode("utf-16-be"))):
            if sign := signs.get(code):
                self.font_of[sign], self.codes[ord(sign)], self.widths[sign] = name, code, widths[code]
        for before, shift, after in zip(shown, shown[1:], shown[2:], strict=False):
            if isinstance(before, bytes) and isinstance(after, bytes) and isinstance(shift, int | float):
                first, second = (signs.get(int.from_bytes(code), "") for code in (before[-2:], after[:2]))
                self.kerning[first, second] = round(-shift)

    def runs(self, text: str) -> list[tuple[str, str]]:
        """The parts of a text, each after the name of its font. A phrase has none."""
        if not self.foreign.search(text):
            return [(self.main_font, text)] if text else []
        runs: list[tuple[str, str]] = []
        for at, part in enumerate(self.phrase.split(_BLANK.sub(" ", text))):
            if at % 2:
                runs.append(("", part))
            else:
                runs += [(font, "".join(signs)) for font, signs in groupby(part, self.font_of.__getitem__)]
        return runs

    def width(self, text: str) -> float:
        kerned = sum(filter(None, map(self.kerning.get, pairwise(text)))) if self.kerning else 0
        return sum(map(self.widths.__getitem__, text)) + kerned

    def shown(self, text: str) -> str:
        """The operator that shows characters of one font."""
        try:
            # Nearly all text fits the character set, which is several times quicker than `translate`.
            numbered = codecs.charmap_encode(text, "strict", self._charset)[0].decode("latin-1")
        except UnicodeEncodeError:
            numbered = text.translate(self.codes)
        codes = codecs.utf_16_be_encode(numbered)[0].hex()
        if not self.kerning:
            return f"<{codes}>Tj"
        pieces, start = [], 0
        for at, shift in enumerate(map(self.kerning.get, pairwise(text)), 1):
            if shift:
                pieces.append(f"{codes[start : 4 * at]}>{-shift}<")
                start = 4 * at
        return f"[<{''.join(pieces)}{codes[start:]}>]TJ"


def _shown_by_font(page: PageObject) -> Mapping[str, list[Any]]:
    """What a page shows in each font: strings of codes, and the shifts between them."""
    shown: dict[str, list[Any]] = defaultdict(list)
    font = ""
    for operands, operator in ContentStream(page["/Contents"], page.pdf, "bytes").operations:
        if operator == b"Tf":
            font = operands[0]
        elif operator in (b"Tj", b"TJ"):
            # None ends a run, so that no kerning is read across it.
            shown[font] += [*(operands[0] if operator == b"TJ" else operands), None]
    return shown


def _signs(font: Any) -> dict[int, str]:
    """The character that each of a font's codes stands for."""
    lists = re.findall(rb"beginbfchar(.*?)endbfchar", font["/ToUnicode"].get_data(), re.DOTALL)
    pairs = re.findall(rb"<(\w{4})>\s*<(\w{4})>", b"".join(lists))
    return {int(code, 16): chr(int(sign, 16)) for code, sign in pairs}


def _widths(font: Any) -> Mapping[int, float]:
    """The width of each code. PDF lists a first code with several widths, or a first and a last code with one."""
    widths: dict[int, float] = defaultdict(lambda: font.get("/DW", 1000))
    items = iter(font["/W"])
    for first, then in zip(items, items, strict=False):
        widths.update(enumerate(then if isinstance(then, list) else [next(items)] * (then - first + 1), first))
    return widths


def _other_than(signs: Iterable[str]) -> re.Pattern[str]:
    return re.compile(f"[^{re.escape(''.join(signs))}]")


class Fonts:
    """The fonts and phrases of a specimen. Phrases that it lacks are noted in `missing`, for the next specimen."""

    def __init__(self, pdf: bytes, phrases: Sequence[Phrase]) -> None:
        self.specimen = PdfReader(io.BytesIO(pdf))
        pages = list(self.specimen.pages)
        self._glyphs = {face: _Glyphs(pages[at], f"/F{at}") for at, face in enumerate(_FACES)}
        self._phrases = {phrase: (f"/P{at}", pages[len(_FACES) + at]) for at, phrase in enumerate(phrases)}
        self.missing: dict[Phrase, None] = {}
        # What has been drawn, by the name that the operators give it.
        self.used_fonts: dict[str, Any] = {}
        self.used_phrases: dict[str, PageObject] = {}
        # The same words come in the prose of every set-up.
        self.width = lru_cache(maxsize=4096)(self._text_width)

    def _text_width(self, text: str, style: Style) -> float:
        return sum(self._width(run, font, style) for font, run in self._glyphs[style.face].runs(text))

    def draw(self, text: str, style: Style, x: float, y: float) -> str:
        """The operators that draw a line of text. `x` and `y` are the left end of its baseline."""
        glyphs, drawn = self._glyphs[style.face], ""
        runs = glyphs.runs(text)
        for at, (font, run) in enumerate(runs, 1):
            if font:
                drawn += f"{self._begin(glyphs, font, style, x, y)}{glyphs.shown(run)} ET\n"
            elif found := self._phrase(run, style):
                name, self.used_phrases[name] = found
                scale, margin = style.size / _EM, 2 * style.size
                drawn += f"q {scale:.4f} 0 0 {scale:.4f} {x - margin:.2f} {y - margin:.2f} cm {name} Do Q\n"
            if at < len(runs):
                x += self._width(run, font, style)
        return drawn

    def pen(self, style: Style, x: float, y: float) -> Callable[[str], str]:
        """`draw`, for many lines in one style and place."""
        glyphs = self._glyphs[style.face]
        begin, is_foreign = self._begin(glyphs, glyphs.main_font, style, x, y), glyphs.foreign.search
        return lambda text: self.draw(text, style, x, y) if is_foreign(text) else f"{begin}{glyphs.shown(text)} ET\n"

    def _begin(self, glyphs: _Glyphs, font: str, style: Style, x: float, y: float) -> str:
        self.used_fonts[font] = glyphs.fonts[font]
        return f"BT {_selection(font, style)} {x:.2f} {y:.2f} Td"

    def wrap(self, text: str, style: Style, room: float) -> list[str]:
        """Breaks a text into lines, between words. A word that is longer than a line breaks anywhere."""
        lines: list[list[str]] = []
        space, left = self.width(" ", style), -1.0
        for word in text.split(" "):
            for at, (piece, width) in enumerate(self._pieces(word, style, room)):
                if at or space + width > left:
                    lines.append([])
                    left = room + space
                lines[-1].append(piece)
                left -= space + width
        return [" ".join(words) for words in lines]

    def _pieces(self, word: str, style: Style, room: float) -> Iterator[tuple[str, float]]:
        if (width := self.width(word, style)) <= room:
            yield word, width
            return
        piece, width = "", 0.0
        for sign in word:
            more = 0 if unicodedata.category(sign).startswith("M") else self.width(sign, style)
            if piece and width + more > room:
                yield piece, width
                piece, width = "", 0.0
            piece, width = piece + sign, width + more
        yield piece, width

    def _width(self, run: str, font: str, style: Style) -> float:
        if font:
            return self._glyphs[style.face].width(run) * style.size / 1000
        found = self._phrase(run, style)
        return (float(found[1].mediabox.width) / _EM - 4) * style.size if found else 0.0

    def _phrase(self, text: str, style: Style) -> tuple[str, PageObject] | None:
        phrase = Phrase(style.face, style.colour, text)
        if phrase not in self._phrases:
            self.missing[phrase] = None
        return self._phrases.get(phrase)
