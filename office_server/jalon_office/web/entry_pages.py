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
    page_request: Viewer, q: str = "", crew: str = "", approved: str = "", since: str = "", page: int = 1
) -> Response:
    listing = await page_request.act(list_entries, q, crew, approved, since, page)
    return page_request.page("entries.html", listing=listing, q=q, crew=crew, approved=approved, since=since, line="")


@router.post("/entries")
async def add_entry(page_request: Surveyor) -> Response:
    line = page_request.text("line")
    try:
        said = await page_request.act(
            decide, decisions.enter, Decision(page_request.account.name, "add", (line[:200],)), [line]
        )
    except InputError as error:
        listing = await page_request.act(list_entries, "", "", "", "", 1)
        unfiltered = dict.fromkeys(("q", "crew", "approved", "since"), "")
        return page_request.page("entries.html", 400, listing=listing, line=line, error=str(error), **unfiltered)
    return page_request.done(page_request.url("entries"), said)


@router.get("/entry")
async def entry(page_request: Viewer, ref: str, line: str = "") -> Response:
    # A suggested correction comes as it would be typed in the field.
    words = line.split(maxsplit=2)
    line = words[2] if len(words) == 3 and words[0] == "correct" else line
    return page_request.page("entry.html", view=await page_request.ask(view_entry, ref), line=line, reason="")


@router.post("/entry")
async def revise(page_request: Surveyor, ref: str) -> Response:
    author, seen = page_request.account.name, page_request.text("seen").split()
    line, reason = page_request.text("line"), page_request.text("reason")
    try:
        if page_request.text("do") == "correct":
            said = await page_request.act(decide, decisions.correct, author, ref, line, seen)
        elif page_request.text("do") == "restore":
            said = await page_request.act(decide, decisions.restore, author, ref, seen)
        else:
            said = await page_request.act(decide, decisions.void, author, ref, reason, seen)
    except InputError as error:
        view = await page_request.ask(view_entry, ref)
        return page_request.page("entry.html", 400, view=view, line=line, reason=reason, error=str(error))
    return page_request.done(page_request.url("entry", ref=ref), said)
