"""Conflicts, name clashes and merges, and the decisions taken on them."""

from fastapi import APIRouter, Response

from jalon.errors import InputError
from jalon.jobs import decisions
from jalon.translation import _
from jalon_office.queries.consolidation import consolidation, decide, free_id, pair, side
from jalon_office.web.request import PageRequest, Surveyor, Viewer

router = APIRouter(prefix="/jobs/{job}")


@router.get("/consolidate")
async def consolidate(page_request: Viewer, page: int = 1) -> Response:
    return page_request.page("consolidate.html", consolidation=await page_request.ask(consolidation, page))


@router.post("/settle")
async def settle(page_request: Surveyor) -> Response:
    author, chosen, seen = page_request.account.name, page_request.text("chosen"), page_request.text("seen").split()
    if ref := page_request.text("ref"):
        said = await page_request.act(decide, decisions.settle_corrections, author, ref, chosen, seen)
    else:
        subject = page_request.text("what"), page_request.text("name")
        said = await page_request.act(decide, decisions.settle_values, author, subject, chosen, seen)
    return page_request.done(page_request.url("consolidate"), said)


@router.post("/undo")
async def undo(page_request: Surveyor) -> Response:
    said = await page_request.act(decide, decisions.undo, page_request.account.name, page_request.text("ref"))
    return page_request.done(page_request.url("consolidate"), said)


@router.get("/separate")
async def separation(page_request: Surveyor, id: str, crew: str = "") -> Response:
    found = await page_request.ask(side, id)
    crews = list(dict.fromkeys(row.crew for row in found.entries))
    # Whoever used the id first keeps it.
    crew = crew or (crews[-1] if len(crews) > 1 else "")
    moved = [row.ref for row in found.entries if row.crew == crew]
    return page_request.page(
        "separate.html", side=found, moved=moved, new=await page_request.ask(free_id, found.id, crew)
    )


@router.post("/separate")
async def separate(page_request: Surveyor, id: str) -> Response:
    new, moved = page_request.text("new"), [ref for ref in page_request.form.getlist("moved") if isinstance(ref, str)]
    try:
        said = await page_request.act(decide, decisions.separate, page_request.account.name, id, new, moved)
    except InputError as error:
        return page_request.page(
            "separate.html", 400, side=await page_request.ask(side, id), moved=moved, new=new, error=str(error)
        )
    return page_request.done(page_request.url("consolidate"), said)


@router.get("/merge")
async def merger(page_request: Surveyor, old: str = "", new: str = "") -> Response:
    return await _merge_page(page_request, old, new)


@router.post("/merge")
async def merge(page_request: Surveyor, old: str, new: str) -> Response:
    try:
        if not page_request.text("far") and (await page_request.ask(pair, old, new)).far:
            raise InputError(_("They lie too far apart to be one mark. Confirm that you mean it."))
        said = await page_request.act(decide, decisions.merge, page_request.account.name, old, new)
    except InputError as error:
        return await _merge_page(page_request, old, new, str(error))
    return page_request.done(page_request.url("point", id=new.strip()), said)


async def _merge_page(page_request: PageRequest, old: str, new: str, error: str | None = None) -> Response:
    try:
        sides = await page_request.ask(pair, old, new) if old and new else None
    except InputError as refusal:
        sides, error = None, str(refusal)
    return page_request.page("merge.html", 400 if error else 200, old=old, new=new, sides=sides, error=error)
