"""Splits a point's code text, like `MUR1 B HAIE`, into its codes and their line-control words."""

from typing import Literal, NamedTuple, TypeAlias

Control: TypeAlias = Literal["B", "E", "CLS", "BC", "EC"]

# Begin, end, close, begin an arc and end an arc, each with the words that other field software has for it.
_SYNONYMS: dict[Control, tuple[str, ...]] = {
    "B": ("BEG", "ST"),
    "E": ("END",),
    "CLS": ("CLOSE", "CLO"),
    "BC": ("PC", "C3", "MCS"),
    "EC": ("PT", "MCE"),
}
_CONTROLS = {word: control for control, words in _SYNONYMS.items() for word in (control, *words)}
_SUFFIXES: dict[str, tuple[Control, ...]] = {"_st": ("B",), "_en": ("E",), "_cl": ("CLS",), "_co": ()}


class Code(NamedTuple):
    """One code of a point as it was typed, with its control words in their standard form."""

    name: str
    controls: tuple[Control, ...] = ()


def parse_codes(text: str) -> list[Code]:
    """The codes in a text. A control word belongs to the code before it, so the first word is always a code."""
    codes: list[Code] = []
    for word in text.split():
        if codes and (control := _CONTROLS.get(word.upper())):
            codes[-1] = Code(codes[-1].name, (*codes[-1].controls, control))
        elif word[:-3] and (controls := _SUFFIXES.get(word[-3:].lower())) is not None:
            codes.append(Code(word[:-3], controls))
        else:
            codes.append(Code(word))
    return codes


def without_controls(text: str) -> str:
    """A code text as a point shows it."""
    codes = parse_codes(text)
    return " ".join(code.name for code in codes) if [code.name for code in codes] != text.split() else text
