"""The code that carries on from point to point."""

from jalon.book.codes import parse_codes
from jalon.book.entries import Fixed, Gnss, Station
from jalon.book.language import parse
from jalon.book.words import Words, quote
from jalon.errors import InputError
from jalon_field.session.job_session import JobSession


def with_code(line: str, code: str, session: JobSession) -> tuple[str, str]:
    """A typed line with the code in force written into it, and the code in force once that line is stored.

    Only a `shot`, `ortho` or `gnss` of a new point takes the code or sets another. `code=-` or `code=` clears it.
    """
    if line.lower().split()[:1] not in (["shot"], ["ortho"], ["gnss"]) or not (code or "code=" in line.lower()):
        return line, code
    try:
        words = list(Words(line))
        bare = " ".join(f"{key}={quote(text)}" if key else quote(text) for key, text in words if key != "code")
        statement = parse(bare, session.unit)
    except InputError:
        return line, code
    typed = [text.strip() for key, text in words if key == "code"]
    if typed in ([""], ["-"]):
        return bare, ""
    if not statement or not _is_new(statement.fields["id"], session):
        return line, code
    if typed:
        return line, " ".join(found.name for found in parse_codes(typed[0]))
    return f"{bare} code={quote(code)}" if code else line, code


def _is_new(point: str, session: JobSession) -> bool:
    if session.current and not session.knows(point):
        return True
    # The entries too, as a backsight may have no coordinates yet.
    return point not in session.points and not any(
        isinstance(record.entry, Station | Fixed | Gnss)
        and record.entry.id == point
        and session.job.ledger.standing(record.ref)
        for record in session.records
    )
