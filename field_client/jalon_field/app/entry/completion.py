"""Tab completion of verbs, point ids and REFs in the entry line."""

import re
from bisect import bisect_left
from itertools import takewhile

from jalon.book.entries import Correct, Void
from jalon.book.ids import id_order
from jalon.book.language import format_entry
from jalon.book.ledger import Ledger
from jalon.book.list_values import Corners, Several
from jalon.book.verbs import VERBS
from jalon.book.words import quote
from jalon.errors import InputError
from jalon.translation import _
from jalon_field.app.entry.numbering import next_point
from jalon_field.session.job_session import JobSession

_REVISION = re.compile(r"\s*(void|correct)\s+([0-9a-f]+)", re.IGNORECASE)
_MOST_CANDIDATES = 12


def candidates(line: str, session: JobSession) -> list[str]:
    """The verbs or ids that the last word could become. For a new point's id not yet begun, the next number."""
    *before, word = re.split(r"\s+", line.lstrip())
    if not before:
        return [verb for verb in VERBS if verb.startswith(word.lower())] if word else []
    verb = before[0].lower()
    if not _names_a_point(verb, len(before)):
        return []
    if not word:
        return [point] if VERBS[verb].surveys_a_point and (point := next_point(session)) else []
    # A number is complete as typed: 10 must never turn into 101.
    return [] if word.isdigit() else _ids_from(word, session.ids)


def complete(line: str, session: JobSession, *, ids: bool = True) -> str | None:
    """The line with its last word finished as far as is certain, or None. Raises InputError for a REF that is not."""
    if revision := _REVISION.fullmatch(line):
        return _complete_ref(revision[1], revision[2].lower(), session.job.ledger)
    word = re.split(r"\s", line)[-1]
    start = line[: len(line) - len(word)]
    found = candidates(line, session) if ids or not start.strip() else []
    if not found or word in found:
        return None
    if len(found) == 1:
        return f"{start}{quote(found[0])} "
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*found, strict=False))
    shared = "".join(letters[0] for letters in alike) if len(found) < _MOST_CANDIDATES else word
    return start + (shared if quote(shared) == shared else word)


def awaits_point(line: str) -> bool:
    """Whether the next word of this line is a point's id."""
    words = line.split()
    return bool(words) and line[-1].isspace() and '"' not in line and _names_a_point(words[0].lower(), len(words))


def _names_a_point(verb: str, place: int) -> bool:
    """Whether the value at this place after the verb, counted from 1, is a point's id."""
    slots = VERBS[verb].required if verb in VERBS else ()
    if slots and isinstance(slots[-1].value, Several | Corners):
        place = min(place, len(slots))
    return place <= len(slots) and slots[place - 1].value.names_points


def _ids_from(start: str, ids: list[str]) -> list[str]:
    """The ids that begin with `start`. Listing order is by value, so P1, P10 and P100 begin runs of their own."""
    found: dict[str, None] = {}
    for zeros in range(8 if start[-1].isdigit() else 1):
        first = bisect_left(ids, id_order(start + "0" * zeros)[0], key=lambda name: id_order(name)[0])
        found.update((name, None) for name in ids[first : first + _MOST_CANDIDATES] if name.startswith(start))
    return list(found)[:_MOST_CANDIDATES]


def _complete_ref(verb: str, start: str, ledger: Ledger) -> str | None:
    """The line with its REF finished, and after `correct` the entry as it stands, to be edited.

    None if `start` is a whole REF already. Raises InputError unless exactly one REF fits.
    """
    if start in ledger.records:
        return None
    fitting = [record for ref, record in ledger.records.items() if ref.startswith(start)]
    if not fitting:
        raise InputError(_("No REF begins with {start}.").format(start=start))
    if len(fitting) > 1:
        raise InputError(_("Several REFs begin with {start}; type more of it.").format(start=start))
    record = fitting[0]
    completed = f"{verb} {record.ref} "
    standing = ledger.standing(record.entry.target if isinstance(record.entry, Correct) else record.ref)
    version = ledger.records[standing.version] if standing else record
    if verb.lower() == "void" or not version.statement or isinstance(version.entry, Void):
        return completed
    return completed + format_entry(ledger.statement(version.ref), ledger.angle_unit())
