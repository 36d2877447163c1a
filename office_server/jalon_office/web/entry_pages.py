"""The log, and voiding, correcting or moving its entries."""

from fastapi import APIRouter, Response

from jalon.book.records import Decision
from jalon.errors import InputError
from jalon.jobs import decisions
from jalon.jobs.move_entries import move_out, void_many
from jalon.translation import _
from jalon_office.queries.consolidation import decide
from jalon_office.queries.entries import Filter, arrive, leaving, list_entries, matching_refs, view_entry
from jalon_office.web.request import PageRequest, Surveyor, Viewer

router = APIRouter(prefix="/jobs/{job}")


def _filter(page_request: PageRequest) -> Filter:
    return Filter(*(page_request.request.query_params.get(name, "") for name in Filter._fields))


async def _other_jobs(page_request: PageRequest) -> dict[str, bytes]:
    return {name: job for name, job in (await page_request.usable_jobs()).items() if job != page_request.job}


async def _entries_page(page_request: PageRequest, page: int = 1, line: str = "", error: str | None = None) -> Response:
    wanted = _filter(page_request)
    listing, jobs = await page_request.act(list_entries, wanted, page), await _other_jobs(page_request)
    status = 400 if error else 200
    return page_request.page("entries.html", status, listing=listing, wanted=wanted, jobs=jobs, line=line, error=error)


@router.get("/entries")
async def entries(page_request: Viewer, page: int = 1) -> Response:
    return await _entries_page(page_request, page)


@router.post("/selection")
async def void_or_move(page_request: Surveyor) -> Response:
    author, name = page_request.account.name, page_request.text("to")
    refs = [ref for ref in page_request.form.getlist("ref") if isinstance(ref, str)]
    try:
        if seen := page_request.text("all"):
            refs = await page_request.act(matching_refs, _filter(page_request))
            if seen != str(len(refs)):
                raise decisions.changed_meanwhile()
        if page_request.text("do") == "void":
            said = await page_request.act(decide, void_many, author, refs)
        elif not name:
            raise InputError(_("choose the job to move the entries to"))
        elif (destination := (await _other_jobs(page_request)).get(name)) is None:
            raise InputError(_("The office has no such job."))
        else:
            moved = await page_request.ask(leaving, page_request.job_name, refs, page_request.job.hex())
            await page_request.worker_pool.act(destination, arrive, author, moved)
            said = await page_request.act(decide, move_out, author, moved, name, destination.hex())
    except InputError as error:
        return await _entries_page(page_request, error=str(error))
    return page_request.done(page_request.url("entries"), said)


@router.post("/entries")
async def add_entry(page_request: Surveyor) -> Response:
    line = page_request.text("line")
    try:
        said = await page_request.act(
            decide, decisions.enter, Decision(page_request.account.name, "add", (line[:200],)), [line]
        )
    except InputError as error:
        return await _entries_page(page_request, line=line, error=str(error))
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
