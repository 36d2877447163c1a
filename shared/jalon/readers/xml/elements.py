"""Takes an XML file apart record by record, with line numbers. Entities are refused, and nothing is fetched."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from xml.parsers import expat

from jalon.errors import InputError
from jalon.readers.line_error import LineError
from jalon.readers.xml.text import declaration_first, flaw, xml_text

_DEEPEST, _PIECE = 64, 1 << 20


@dataclass(slots=True)
class Element:
    """An element. Its `name` and its attributes' names have no namespace prefix."""

    name: str
    line: int
    attributes: dict[str, str]
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def find(self, name: str) -> "Element | None":
        """The first child of this name."""
        return next((child for child in self.children if child.name == name), None)

    def value(self, name: str) -> str | None:
        """The text of a child, or None if that is absent or empty."""
        found = self.find(name)
        return (found.text or None) if found else None


def elements(data: bytes, wanted: Callable[[Sequence[str]], bool], encoding: str | None = None) -> Iterator[Element]:
    """Each element whose path, from the root down to its own name, is `wanted`, with all that it holds."""
    text, splitter = declaration_first(xml_text(data, encoding).lstrip("\ufeff")), _Splitter(wanted)
    at, size = 0, _PIECE
    while at < len(text):
        yield from (found := splitter.feed(text[at : at + size], last=at + size >= len(text)))
        at += size
        # Expat scans an unfinished tag again with each piece.
        size = _PIECE if found else 2 * size


class _Splitter:
    def __init__(self, wanted: Callable[[Sequence[str]], bool]) -> None:
        self._wanted = wanted
        self._path: list[str] = []
        self._open: list[tuple[Element, list[str]]] = []
        self._done: list[Element] = []
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._text, self._doctype

    def feed(self, text: str, *, last: bool) -> list[Element]:
        try:
            self._parser.Parse(text, last)
        except expat.ExpatError as error:
            cause = flaw(error)
            if last and self._path and error.code in (3, 5):
                cause = f"the file ends inside <{self._path[-1][:40]}>, as if it was cut short"
            raise LineError(f"not well-formed XML: {cause}", error.lineno) from None
        except InputError as error:
            raise LineError(error.cause, self._parser.CurrentLineNumber) from None
        except UnicodeError:
            raise InputError("the text is damaged; save the file as UTF-8") from None
        done, self._done = self._done, []
        return done

    def _doctype(self, *_declaration: object) -> None:
        raise InputError("a DTD, and the entities it may define, are refused")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._path.append(name.rpartition(":")[2])
        if len(self._path) > _DEEPEST:
            raise InputError(f"elements are nested more than {_DEEPEST} deep")
        if self._open or self._wanted(self._path):
            plain = {key.rpartition(":")[2]: value for key, value in attributes.items()}
            self._open.append((Element(self._path[-1], self._parser.CurrentLineNumber, plain), []))

    def _text(self, text: str) -> None:
        if self._open:
            self._open[-1][1].append(text)

    def _end(self, _name: str) -> None:
        self._path.pop()
        if self._open:
            element, texts = self._open.pop()
            element.text = "".join(texts).strip()
            (self._open[-1][0].children if self._open else self._done).append(element)
