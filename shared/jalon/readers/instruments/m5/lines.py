"""Takes a line of M5, R5 or R4 apart: a title or a point, and up to three typed values."""

import re
from typing import NamedTuple

from jalon.errors import InputError, cite

START = re.compile(r"\x02?For[ _](?:M5|R5|R4) ?\|")
_MARK = re.compile(r"[A-JS%!]")
_KIND = re.compile(r"[0-9]{2}(?= |$)|V[1-4]|[A-Za-z][A-Za-z_]{0,2}")
_WIDTH = 27


class Value(NamedTuple):
    number: str
    unit: str


class Line(NamedTuple):
    """A line taken apart. One of text has a `title`, which may be empty. A point's has an `id` and a `code`."""

    number: int
    title: str | None
    id: str
    code: str
    values: dict[str, Value]


class LineParser:
    """Takes lines apart, and follows the header, which says where the code and the id stand in a point's block."""

    def __init__(self) -> None:
        self._code_at: int | None = None
        self._id_at: int | None = None
        self.guessed_at: int | None = None

    def parse(self, number: int, text: str) -> Line:
        if not START.match(text):
            raise InputError("the line does not begin with For M5 or For R5")
        _, *blocks, flag = text.split("|")
        if blocks and blocks[0].lstrip().startswith("Adr"):
            del blocks[0]
        if len(blocks) > 4:
            raise InputError("the line has too many blocks")
        # Some programs leave out the last bar.
        if len(blocks) == 3 and len(flag.split()) == 3:
            blocks, flag = [*blocks, flag], ""
        if len(flag.strip()) > 1 or len(blocks) < 3:
            raise InputError("the line is cut short")
        values = _values(blocks[1:])
        if len(blocks) < 4 and ("Hz" in values or flag.strip() or not values):
            raise InputError("the line is cut short")
        if flag.strip():
            raise InputError(f"the instrument flagged the line with {cite(flag.strip())}")
        kind, block = blocks[0][:2], blocks[0]
        if kind in ("TI", "TO", "TR"):
            self._follow_header(values)
            return Line(number, " ".join(block[3:].split()), "", "", values)
        if kind == "KR":
            if len(block) != 10:
                raise InputError("the point's block is not 7 characters wide")
            return Line(number, None, block[6:].strip(), block[3:6].strip(), values)
        if kind == "KD":
            raise InputError("levelling is not read")
        if kind != "PI":
            raise InputError(f"blocks of type {cite(kind)} are not read")
        return Line(number, None, *self._id_and_code(number, block[4:]), values)

    def _follow_header(self, values: dict[str, Value]) -> None:
        if "21" in values and "22" in values:
            columns = [values[kind].number for kind in ("21", "22")]
            if not all(re.fullmatch("[0-9]{1,2}", column) and 0 < int(column) <= _WIDTH for column in columns):
                raise InputError("the header does not say where codes and ids stand")
            self._code_at, self._id_at = (int(column) - 1 for column in columns)

    def _id_and_code(self, number: int, block: str) -> tuple[str, str]:
        if len(block) == _WIDTH:
            if self._code_at is not None and self._id_at is not None:
                return block[self._id_at : self._id_at + 12].strip(), block[self._code_at : self._code_at + 5].strip()
            # Ids are right-aligned: at the end of the block on the M3, and before the code on the Elta.
            if block[-1] != " ":
                return block[15:].strip(), block[10:15].strip()
            if block[18] != " " and not (block[:7] + block[24:]).strip():
                return block[7:19].strip(), block[19:24].strip()
        first, *others = block.split() or [""]
        if len(others) == 1 and _MARK.fullmatch(first):
            return others[0], first
        if others and len(block) != _WIDTH:
            raise InputError(f"the point's block is not {_WIDTH} characters wide")
        if first:
            self.guessed_at = self.guessed_at or number
        return first, " ".join(others)


def _values(blocks: list[str]) -> dict[str, Value]:
    values = {}
    for block in filter(None, map(str.strip, blocks)):
        if not (found := _KIND.match(block)):
            raise InputError(f"the block {cite(block)} has no type")
        if found[0] in values:
            raise InputError(f"the line has two values of type {found[0]}")
        number, _, unit = block[found.end() :].strip().partition(" ")
        values[found[0]] = Value(number, unit.strip().lower())
    return values
