"""Takes a line of Leica GSI-8 or GSI-16 apart into its values. Each word states its own unit."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any, TypeAlias

from jalon.errors import InputError, cite
from jalon.frozen import frozen
from jalon.readers.instruments.file_units import recorded_angle
from jalon.readers.units import metres

# Values by word index, in stored form. A word that is filled with dashes is present, and None.
Block: TypeAlias = dict[int, str | None]
_Convert: TypeAlias = Callable[[str], str | None]

_ANGLES = frozenset({21, 22})
_LENGTHS = frozenset({31, 32, *range(81, 89)})
# Serial number, date, time, circle difference, height difference, corrections already applied, further remarks.
_UNNEEDED = frozenset({12, 13, 17, 18, 19, 25, 33, *range(44, 50), *range(51, 60), *range(72, 80)})
KNOWN_WORDS = _ANGLES | _LENGTHS | {11, 16, 41, 42, 43, 71}

# By a word's unit digit: the decimals of metres and of feet, and those of an angle with its unit.
_PLACES, _FEET = {"0": 3, "6": 4, "8": 5}, {"1": 3, "7": 4}
_ANGLE_UNITS = {"2": (5, "gon"), "3": (5, "deg"), "4": (5, "dms"), "5": (4, "mil")}
_BELOW_A_CIRCLE = {"2": ("[0-3][0-9]", "gon"), "3": ("(?:[0-2][0-9]|3[0-5])", "deg")}

_MOST_WORDS = 40
_HEAD = "[0-9]{2}[0-9.]{4}"
# Data is taken by width, because a remark may hold blanks.
_WORDS = {width: re.compile(rf"({_HEAD})[+-].{{{width}}}(?:[ \t]+|$)") for width in (8, 16)}
_LINES = {width: re.compile(rf"(?:{_HEAD}[+-].{{{width}}}(?:[ \t]++|$))++") for width in (8, 16)}
_ODD_WORD = re.compile(r".+?(?:[ \t]+(?=[0-9]{2}[0-9.]{1,4}[+-])|$)", re.DOTALL)
_ANY_HEAD = re.compile(r"(11|41|[0-9]{2,3})[0-9.]{0,4}[+-]")
_HIDDEN_WORD = re.compile(r"[ \t]\S|[0-9.]{5}[+-]\S{8}")
_HEIGHT_WITHOUT_UNIT = re.compile(r"(8[36])\.+([+-][0-9]+)\s*")
# Stands for the index of a word that is too damaged to tell.
UNTOLD = -1
_TYPED_METRES = re.compile(r"[+-][0-9]+\.[0-9]+")
_ABSENT = re.compile(r"[+-](?: +|[0 ]*-[-.]*)")


@frozen
class _Mask:
    """A recording mask: a pattern for lines with these very words, which captures those that are read.

    The captures fill `template`, a line for each of `indexes`. What is not then in stored form has a converter.
    """

    pattern: re.Pattern[str]
    template: str
    indexes: tuple[int, ...]
    converters: tuple[tuple[int, _Convert], ...]
    in_feet: bool


class BlockParser:
    """Takes lines apart. Most share the mask of the line before, which is tried first for speed."""

    def __init__(self, foot: str = "ft") -> None:
        self._foot = foot
        self._mask = _Mask(re.compile("(?!)"), "", (), (), False)
        self.feet_seen = False

    def read(self, line: str) -> Block:
        """The values of a line. Raises InputError if any word is damaged: a line is read whole or not at all."""
        mask = self._mask
        found = mask.pattern.fullmatch(line)
        if found is None:
            layout = _layout(line)
            self._mask = _mask(*layout, self._foot, plain=True)
            self.feet_seen |= self._mask.in_feet
            mask = self._mask if self._mask.pattern.fullmatch(line) else _mask(*layout, self._foot, plain=False)
            found = mask.pattern.fullmatch(line)
            assert found
        # A keyword would make zip markedly slower.
        values: dict[int, Any] = dict(zip(mask.indexes, (mask.template % found.groups()).split("\n")))  # noqa: B905
        try:
            for index, convert in mask.converters:
                values[index] = convert(values[index])
        except InputError as error:
            raise InputError(f"word {index} {error.cause.lstrip()}") from None
        return values

    def read_each(self, line: str) -> tuple[Block, dict[int, str]]:
        """Reads a damaged line word by word. Returns its values, with None for the odd words, and why those are odd."""
        star = line[0] == "*"
        width, at = 16 if star or (_WORDS[16].match(line) and " " not in line[:23]) else 8, int(star)
        values: Block = {}
        odd: dict[int, str] = {}
        for _ in range(_MOST_WORDS):
            if not (found := _WORDS[width].match(line, at) or _ODD_WORD.match(line, at)):
                return values, odd
            word, at = found[0], found.end()
            # A format file may leave out the unit of a height, which is then that of its east.
            if (bare := _HEIGHT_WITHOUT_UNIT.fullmatch(word)) and (
                east := re.search(rf"[ \t]{int(bare[1]) - 2}(\.[0-9.]{{3}})[+-]", line)
            ):
                word = bare[1] + east[1] + bare[2]
            index = int(head[1]) if (head := _ANY_HEAD.match(word)) else UNTOLD
            if index in values:
                raise InputError(f"word {index} occurs twice, as if two lines had run together")
            try:
                values |= self.read("*" * (width == 16) + word)
            except InputError as error:
                values[index], odd[index] = None, error.cause
                cut = at == len(line) and len(word) < width + 7
                if cut or _HIDDEN_WORD.search(word, 7):
                    odd[UNTOLD] = error.cause
        raise InputError("too many words on one line, as if the line ends were lost")


def _layout(line: str) -> tuple[bool, int, tuple[str, ...]]:
    star = line[0] == "*"
    words = line[star:]
    # Some programs write GSI-16 without its star.
    width = 16 if star or (" " not in words[:23] and _LINES[16].fullmatch(words)) else 8
    if not _LINES[width].fullmatch(words):
        raise InputError(_damage(words, width))
    heads = _WORDS[width].findall(words)
    if len(heads) > _MOST_WORDS:
        raise InputError(f"{len(heads)} words on one line, as if the line ends were lost")
    # Words 11 and 41 carry a block number where the others have their unit.
    return star, width, tuple(head[:2] if head[:2] in ("11", "41") else head for head in heads)


@lru_cache(maxsize=256)
def _mask(star: bool, width: int, heads: tuple[str, ...], foot: str, *, plain: bool) -> _Mask:
    """Builds the mask for these words. A `plain` one fits only ordinary values, and is faster."""
    templates: dict[int, str] = {}
    words, converters, in_feet = [], [], False
    for head in heads:
        index, unit = int(head[:3].rstrip(".")), head[5:]
        data = f"[+-].{{{width}}}+"
        if index in templates:
            raise InputError(f"word {index} occurs twice, as if two lines had run together")
        if plain and (shortcut := _shortcut(index, unit, width)):
            data, templates[index] = shortcut
        elif index not in _UNNEEDED:
            data, templates[index] = f"({data})", "%s"
            converters.append((index, _converter(index, unit, foot)))
            in_feet |= (index in _LENGTHS or index == 43) and unit in _FEET
        words.append((re.escape(head) if unit else head + "[0-9.]{4}+") + data)
    # Repeats are possessive, even those of a fixed count: each other one costs a place to backtrack to.
    pattern = re.compile(r"\*" * star + r"[ \t]++".join(words) + r"[ \t]*+")
    return _Mask(pattern, "\n".join(templates.values()), tuple(templates), tuple(converters), in_feet)


def _shortcut(index: int, unit: str, width: int) -> tuple[str, str] | None:
    """A pattern for a word's ordinary values, and the template that gives what its converter would."""
    if index == 11:
        return rf"\+(?=[!-~]{{{width}}}+(?![!-~]))0{{0,{width - 1}}}+([0-9A-Za-z][!-~]*+)", "%s"
    if index in _ANGLES and unit == "4":
        degrees = rf"0{{{width - 8}}}(?=[0-2]|3[0-5])0{{0,2}}+([0-9]{{1,3}})"
        return rf"\+(?=[0-9]{{{width}}}(?![0-9])){degrees}([0-5][0-9])([0-5][0-9])([0-9])", "%s-%s-%s.%sdms"
    if index in _LENGTHS and unit in _PLACES:
        digits, places, name = f"[0-9]{{{width}}}+", _PLACES[unit], ""
    elif index in _ANGLES and unit in _BELOW_A_CIRCLE:
        lead, name = _BELOW_A_CIRCLE[unit]
        digits, places = f"0{{{width - 8}}}+{lead}[0-9]{{6}}+", 5
    else:
        return None
    number = rf"0{{0,{width - places - 1}}}+([0-9]+)([0-9]{{{places}}}+)"
    return rf"(?=[+-]{digits}(?![0-9]))\+?+(-?+){number}", f"%s%s.%s{name}"


def _damage(line: str, width: int) -> str:
    at = 0
    while word := _WORDS[width].match(line, at):
        at = word.end()
    return f"{cite(line[at : at + width + 8].strip())} is not a GSI-{width} word"


def _converter(index: int, unit: str, foot: str) -> _Convert:
    lengths = {code: (places, foot if code in _FEET else "m") for code, places in (_PLACES | _FEET).items()}
    if index in _ANGLES or index in _LENGTHS:
        convert, known, what = (
            (recorded_angle, _ANGLE_UNITS, "an angle") if index in _ANGLES else (metres, lengths, "a length")
        )
        return partial(_number, convert, *known[unit]) if unit in known else partial(_wrong_unit, unit, what)
    return partial(_code_field, partial(_number, metres, *lengths.get(unit, lengths["0"]))) if index == 43 else _text


def _number(convert: Callable[[str, str, str], str | None], places: int, unit: str, data: str) -> str | None:
    """Gives a word's digits their decimal point, and converts them to the stored form."""
    return convert(f"{Decimal(f'{data}E-{places}'):f}", unit, "") if _whole(data) else None


@lru_cache(maxsize=256)
def _text(data: str) -> str | None:
    text = data[1:].lstrip("0 ").rstrip()
    if text:
        return text if text.strip("-") else None
    return "0" if "0" in data else None


def _code_field(length: _Convert, data: str) -> str | None:
    """A code block's field as a height in metres: millimetres unless a unit or a point says otherwise. Text stays."""
    if _TYPED_METRES.fullmatch(data):
        return f"{Decimal(data):f}"
    return length(data) if data[1:].isdecimal() else _text(data)


def _whole(data: str) -> bool:
    """Whether the word holds a number. False if it is marked as not measured."""
    if data[1:].isdecimal() and data.isascii():
        return True
    if _ABSENT.fullmatch(data):
        return False
    raise InputError(f"holds {cite(data)}, which is not a number")


def _wrong_unit(unit: str, what: str, data: str) -> None:
    if _whole(data):
        raise InputError(f"has the unit {cite(unit)}, which is not that of {what}")
