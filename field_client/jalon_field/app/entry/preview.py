"""The preview: what a line would do, shown before it is entered.

It never gives a length that is about to be measured: a crew that knows the answer reads it off the tape.
"""

from typing import NamedTuple

from jalon.book.entries import Entry, Fixed, Gnss, Line, Ortho, Shot, Tape
from jalon.book.language import parse
from jalon.book.office_changes import would_change
from jalon.book.records import Statement
from jalon.book.verbs import VERBS, named_points, to_entry
from jalon.engine.queries import has_distance
from jalon.errors import InputError
from jalon.presentation.text.results import listed
from jalon.translation import _
from jalon_field.app.entry.completion import candidates
from jalon_field.app.entry.rover_point import bare_point
from jalon_field.session.job_session import JobSession

_NO_REF = "0" * 12


class Preview(NamedTuple):
    text: str
    warns: bool = False


async def preview(line: str, session: JobSession) -> Preview:
    verb = next(iter(line.lower().split()), "")
    found = candidates(line, session)
    if found and found != line.split()[-1:]:
        choices = _("Tab: {choices}").format(choices="  ".join(found))
        return Preview(f"{choices}   {VERBS[verb].usage}" if verb in VERBS and len(found) == 1 else choices)
    try:
        entry, statement = _entry(line, session), parse(line, session.unit)
        changed = would_change(session.job.ledger, statement, session.job.crew) if statement else []
    except InputError as error:
        if session.rover.settings and (point := bare_point(line, session.unit)):
            return Preview(_("F12 measures {point}.").format(point=point))
        return Preview(VERBS[verb].usage) if verb in VERBS else Preview(error.cause, warns=True)
    if changed:
        words = _("The office gave {name}, and would have to settle this change.")
        return Preview(words.format(name=listed(changed)), warns=True)
    if isinstance(entry, Shot | Ortho):
        return await _of_observation(entry, session)
    if isinstance(entry, Fixed | Gnss) and session.knows(entry.id):
        return Preview(_("{point} is in the job already.").format(point=entry.id), warns=True)
    if entry and not isinstance(entry, Fixed | Gnss):
        if unknown := [point for point in named_points(entry) if point not in session.points]:
            return Preview(_("No coordinates yet: {points}").format(points=listed(unknown)), warns=True)
        if isinstance(entry, Tape) or (isinstance(entry, Line) and entry.length):
            return Preview(_("The length is checked once you have entered it."))
    return Preview(VERBS[verb].usage if verb in VERBS else "")


def _entry(line: str, session: JobSession) -> Entry | None:
    statement, entry_writer = parse(line, session.unit), session.job.entry_writer
    if statement is None or statement.verb in ("void", "correct"):
        return None
    links = {"setup": entry_writer.setup or _NO_REF, "number": 1, "line": entry_writer.line or _NO_REF}
    attached = {slot.name: links[slot.name] for slot in VERBS[statement.verb].attachment}
    return to_entry(Statement(statement.verb, {**statement.fields, **attached}))


async def _of_observation(entry: Shot | Ortho, session: JobSession) -> Preview:
    if isinstance(entry, Shot) and not session.station:
        return Preview(_("No set-up is open. Begin with: station ID"), warns=True)
    if isinstance(entry, Ortho) and not session.line:
        return Preview(_("No line is open. Begin with: line FROM TO"), warns=True)
    if entry.id in session.points:
        return Preview(_("{point} is known already: this orients or checks.").format(point=entry.id))
    if isinstance(entry, Shot) and not has_distance(entry):
        return Preview(_("A direction alone. Add the distance to fix {point}.").format(point=entry.id))
    if not session.current:
        return Preview("")
    place = await session.ask(lambda engine, _ledger: engine.preview(entry))
    if place is None:
        return Preview(
            _("{point} gets no coordinates yet: a known point is missing.").format(point=entry.id), warns=True
        )
    words = _("New point {point} near east {east}, north {north}")
    return Preview(words.format(point=entry.id, east=f"{place.east:z.2f}", north=f"{place.north:z.2f}"))
