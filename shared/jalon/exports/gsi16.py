"""Writes points as Leica GSI-16, to upload to an instrument."""

from collections.abc import Mapping
from pathlib import Path

from jalon.engine.result import PointResult
from jalon.errors import InputError, cite
from jalon.exports.attributes import has_unchecked_height
from jalon.exports.computed_job import ComputedJob
from jalon.exports.selection import ANOTHER_ID, POINTS, about_heights, select
from jalon.key_values import Option
from jalon.presentation.text.results import class_text
from jalon.readers.instruments.gsi.reader import HEIGHT_UNCHECKED
from jalon.translation import N_
from jalon.version import __version__

OPTIONS = (POINTS, Option("codes", ("yes", "no"), N_("Write the points' codes")))
_WIDTH = 16


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    selection = select(work, options, "with NOT-ACCEPTED in remark word 73, which an instrument may not show")
    with_codes = options.get("codes") != "no"
    blocks = (_block(at, name, point, with_codes) for at, (name, point) in enumerate(selection.points.items(), 1))
    path.write_bytes("".join(blocks).encode("ascii"))
    return selection.notices + about_heights(selection.points, "in remark word 74, which an instrument may not show")


def _block(number: int, name: str, point: PointResult, with_code: bool) -> str:
    if fault := _fault(name):
        raise InputError(f"point {cite(name)} does not fit GSI-16: its id {fault}{ANOTHER_ID}")
    words = [_text(f"11{number % 10_000:04}", name)]
    # "10": entered by hand, in millimetres. Every coordinate that a job can hold fits in 16 digits.
    for index, metres in ((81, point.east), (82, point.north), (83, point.height)):
        if metres is not None:
            words.append(f"{index}..10{metres * 1000:+z0{_WIDTH + 1}.0f}")
    if point.code and with_code:
        if fault := _fault(point.code):
            cause = f"its code {cite(point.code)} {fault}; --set codes=no leaves the codes out"
            raise InputError(f"point {cite(name)} does not fit GSI-16: {cause}")
        words.append(_text("71....", point.code))
    words.append(_text("72....", f"CLASS{class_text(point.grade)}"))
    words.append(_text("73....", "ACCEPTED" if point.accepted else "NOT-ACCEPTED"))
    if has_unchecked_height(point):
        words.append(_text("74....", HEIGHT_UNCHECKED))
    if number == 1:
        # GSI has no header and no comment, and a line without a point may be refused.
        words.append(_text("75....", f"JALON-{__version__}"[-_WIDTH:]))
    return f"*{' '.join(words)} \r\n"


def _text(head: str, text: str) -> str:
    return f"{head}+{text:0>{_WIDTH}}"


def _fault(text: str) -> str | None:
    """Why this text would not come back the same."""
    if len(text) > _WIDTH:
        return f"is longer than {_WIDTH} characters"
    if not text.isascii():
        return "is not plain ASCII"
    if len(text.split()) > 1:
        return "holds a blank, which ends a word"
    if text.startswith("0") and text != "0":
        return "begins with a zero, which the padding would swallow"
    return None if text.strip("-") else "is only dashes, which mean that there is no value"
