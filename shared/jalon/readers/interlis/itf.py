"""INTERLIS 1 transfer files of the cadastral model DM01, in its three languages.

An ITF names no attribute. Their order is the federal model's, to which cantons add their own at the end.
"""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from jalon.book.mark_kinds import MARKS
from jalon.errors import InputError, cite
from jalon.readers.interlis import cadastre
from jalon.readers.interlis.cadastre import Mutation, TablePoint, Transfer
from jalon.readers.interlis.itf_faces import FaceTables
from jalon.readers.options import Hints
from jalon.readers.records import LineError, ParsedFile
from jalon.readers.text import decode, split_lines

_FEDERAL = re.compile(r"(?:DM01AV|MD01MO|MD01MU)CH[0-9]", re.IGNORECASE)
_NBIDENT = re.compile(r"[A-Z]{2}[0-9]{4,10}")
_CENTIMETRE = Decimal("0.01")
_OF_LINES = frozenset(("STPT", "LIPT", "ARCP", "ELIN", "EEDG", "PERI", "LATT", "EDGE", "FACE", "EFAC"))
_CONTROL = "origin area number east north height accuracy reliable - height_reliable"
_BOUNDARY = "origin number east north accuracy reliable mark"
_LAYOUTS = {
    "LFP1": f"{_CONTROL} - mark".split(),
    "LFP2": f"{_CONTROL} - mark".split(),
    "LFP3": f"{_CONTROL} mark -".split(),
    cadastre.AUXILIARY: f"{_CONTROL} mark -".split(),
    cadastre.BOUNDARY: f"{_BOUNDARY} exact -".split(),
    cadastre.TERRITORIAL: f"{_BOUNDARY} - exact".split(),
}
# A canton that subdivides a kind of mark shifts the codes of all that follow.
_CANTONAL_MARKS = {"DM01AVSO24": tuple(MARKS), "MD01MUTI7": (*tuple(MARKS)[:6], "cross", "unmarked", "other", "other")}


class _Model(NamedTuple):
    federal: bool
    marks: Sequence[str] | None


def read(data: bytes, hints: Hints) -> ParsedFile:
    transfer = Transfer()
    model, topic, table, ended, line = None, 0, None, False, 1
    topics = [FaceTables(transfer, topic)]
    for line, (label, *values) in _logical_lines(data, hints, transfer):
        ended = label == "ENDE" or (ended and label not in ("MTID", "MODL"))
        if label == "OBJE" and model and table:
            with transfer.parsed.skipping(line):
                if not topics[-1].take_object(table, line, "".join(values[:1]).replace("_", " "), _values(values)):
                    _take(transfer, model, topic, table, line, values)
        elif label in _OF_LINES:
            with transfer.parsed.skipping(line):
                topics[-1].take_vertex(label, values)
        elif label == "MODL" and values:
            model, table = _model(values[0], line, transfer), None
        elif label == "TOPI":
            topic, table = topic + 1, None
            topics.append(FaceTables(transfer, topic))
        elif label == "TABL" and values:
            table = values[0]
        elif label in ("ETAB", "ETOP", "EMOD", "ENDE", "MTID"):
            table = None
        elif label == "OBJE":
            transfer.parsed.skip(line, "an object outside any table or model")
        else:
            # It may have been a vertex, and the edge must not go on without it.
            topics[-1].take_vertex("ELIN", ())
            transfer.parsed.skip(line, f"{cite(label)} begins no line of an ITF")
    if not ended:
        raise LineError("the file ends without ENDE, as if it was cut short", line)
    for tables in topics:
        tables.finish()
    return cadastre.finish(transfer, hints)


def _logical_lines(data: bytes, hints: Hints, transfer: Transfer) -> Iterator[tuple[int, list[str]]]:
    """The words of each line with its continuations, without the comment and the model's text."""
    try:
        lines = split_lines(decode(data, "", hints.encoding))
    except InputError as error:
        raise LineError(error.cause, int((error.place or "").partition(":")[2] or 1)) from None
    pieces: list[str] = []
    first, in_comment = 0, False
    for number, raw in enumerate(lines, 1):
        text = raw.strip(" \t")
        if in_comment or text[:4] in ("SCNT", "MOTR"):
            in_comment = not text.startswith("////")
            continue
        if not text:
            continue
        if pieces and text.startswith("CONT"):
            text = text[5:]
        else:
            if pieces:
                transfer.parsed.skip(first, "the line ends in \\, and no CONT follows")
            first, pieces = number, []
        pieces.append(text.removesuffix("\\"))
        if not text.endswith("\\"):
            # Only blanks and tabs part the fields: a no-break space belongs to its text.
            if words := [word for word in "".join(pieces).replace("\t", " ").split(" ") if word]:
                yield first, words
            pieces = []


def _model(name: str, line: int, transfer: Transfer) -> _Model:
    if not cadastre.DM01.match(name):
        raise LineError(f"the model is {cite(name)}; of ITF, Jalon reads the cadastre's DM01 and MD01", line)
    if _FEDERAL.match(name):
        return _Model(True, tuple(MARKS))
    marks = next((known for start, known in _CANTONAL_MARKS.items() if name.upper().startswith(start)), None)
    if marks is None:
        assumed = "its tables are taken to begin like the federal ones, and its marks are left out"
        transfer.parsed.note(line, f"Jalon does not know the cantonal model {cite(name)}: {assumed}")
    return _Model(False, marks)


def _values(words: Sequence[str]) -> list[str | None]:
    return [None if word == "@" else word.replace("_", " ").strip() or None for word in words[1:]]


def _take(transfer: Transfer, model: _Model, topic: int, table: str, line: int, words: Sequence[str]) -> None:
    code, is_mutation = cadastre.TABLES.get(table.lower()), table.lower() in cadastre.MUTATIONS
    if not code and not is_mutation:
        transfer.others.setdefault(table, line)
        return
    values = _values(words)
    if not code:
        if len(values) < 4 or values[3] not in ("0", "1"):
            raise InputError("this mutation does not say whether it is valid")
        transfer.mutations[topic, words[0].replace("_", " ")] = Mutation(values[0], values[3] == "1", values[1])
        return
    layout = _LAYOUTS[code]
    if len(values) < len(layout) or (model.federal and len(values) > len(layout)):
        raise InputError(f"{len(values)} values, where the table {table} has {len(layout)}")
    fields = dict(zip(layout, values, strict=False))
    # The first value of an enumeration has the code 0, and that value is yes.
    for flag in ("reliable", "height_reliable", "exact"):
        if fields.get(flag) not in (None, "0", "1"):
            raise InputError(f"{cite(fields[flag])} stands where 0 (yes) or 1 (no) belongs")
    is_boundary = "exact" in fields
    added = (value for value in values[len(layout) :] if value and _NBIDENT.fullmatch(value))
    transfer.points.append(
        TablePoint(
            line,
            code,
            fields.get("area") or next(added, None),
            fields["number"],
            fields["east"],
            fields["north"],
            fields.get("height"),
            fields["accuracy"],
            _CENTIMETRE,
            reliable=fields["reliable"] == "0",
            height_reliable={"0": True, "1": False}.get(fields.get("height_reliable") or ""),
            exact=fields.get("exact", "0") == "0",
            mark=_mark(fields["mark"], model),
            origin=(topic, fields["origin"]) if is_boundary else None,
        )
    )


def _mark(code: str | None, model: _Model) -> str | None:
    if code is None or model.marks is None:
        return None
    if code not in map(str, range(len(model.marks))):
        raise InputError(f"{cite(code)} is not the code of a mark")
    return model.marks[int(code)]
