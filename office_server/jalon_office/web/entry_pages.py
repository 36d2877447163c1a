"""The log, and voiding or correcting an entry."""

from fastapi import APIRouter, Response

from jalon.book.records import Decision
from jalon.errors import InputError
from jalon.jobs import decisions
from jalon_office.queries.consolidation import decide
from jalon_office.queries.entries import list_entries, view_entry
from jalon_office.web.request import Surveyor, Viewer

router = APIRouter(prefix="/jobs/{job}")


@router.get("/entries")
async def entries(
    visit: Viewer, q: str = "", crew: str = "", approved: str = "", since: str = "", page: int = 1
) -> Response:
    listing = await visit.act(list_entries, q, crew, approved, since, page)
    return visit.page("entries.html", listing=listing, q=q, crew=crew, approved=approved, since=since, line="")


@router.post("/entries")
async def add_entry(visit: Surveyor) -> Response:
    line = visit.text("line")
    try:
        said = await visit.act(decide, decisions.enter, Decision(visit.account.name, "add", (line[:200],)), [line])
    except InputError as error:
        listing = await visit.act(list_entries, "", "", "", "", 1)
        unfiltered = dict.fromkeys(("q", "crew", "approved", "since"), "")
        return visit.page("entries.html", 400, listing=listing, line=line, error=str(error), **unfiltered)
    return visit.done(visit.url("entries"), said)


@router.get("/entry")
async def entry(visit: Viewer, ref: str, line: str = "") -> Response:
    # A suggested correction comes as it would be typed in the field.
    words = line.split(maxsplit=2)
    line = words[2] if len(words) == 3 and words[0] == "correct" else line
    return visit.page("entry.html", view=await visit.ask(view_entry, ref), line=line, reason="")


@router.post("/entry")
async def revise(visit: Surveyor, ref: str) -> Response:
    author, seen, line, reason = (
        visit.account.name,
        visit.text("seen").split(),
        visit.text("line"),
        visit.text("reason"),
    )
    try:
        if visit.text("do") == "correct":
            said = await visit.act(decide, decisions.correct, author, ref, line, seen)
        elif visit.text("do") == "restore":
            said = await visit.act(decide, decisions.restore, author, ref, seen)
        else:
            said = await visit.act(decide, decisions.void, author, ref, reason, seen)
    except InputError as error:
        view = await visit.ask(view_entry, ref)
        return visit.page("entry.html", 400, view=view, line=line, reason=reason, error=str(error))
    return visit.done(visit.url("entry", ref=ref), said)
