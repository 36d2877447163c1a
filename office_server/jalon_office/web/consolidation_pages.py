"""Conflicts, name clashes and merges, and the decisions taken on them."""

from fastapi import APIRouter, Response

from jalon.errors import InputError
from jalon.jobs import decisions
from jalon.translation import _
from jalon_office.queries.consolidation import agenda, decide, free_id, pair, side
from jalon_office.web.request import Surveyor, Viewer, Visit

router = APIRouter(prefix="/jobs/{job}")


@router.get("/consolidate")
async def consolidate(visit: Viewer, page: int = 1) -> Response:
    return visit.page("consolidate.html", agenda=await visit.ask(agenda, page))


@router.post("/settle")
async def settle(visit: Surveyor) -> Response:
    author, chosen, seen = visit.account.name, visit.text("chosen"), visit.text("seen").split()
    if ref := visit.text("ref"):
        said = await visit.act(decide, decisions.settle_corrections, author, ref, chosen, seen)
    else:
        subject = visit.text("what"), visit.text("name")
        said = await visit.act(decide, decisions.settle_values, author, subject, chosen, seen)
    return visit.done(visit.url("consolidate"), said)


@router.post("/undo")
async def undo(visit: Surveyor) -> Response:
    said = await visit.act(decide, decisions.undo, visit.account.name, visit.text("ref"))
    return visit.done(visit.url("consolidate"), said)


@router.get("/separate")
async def separation(visit: Surveyor, id: str, crew: str = "") -> Response:
    own = await visit.ask(side, id)
    crews = list(dict.fromkeys(row.crew for row in own.entries))
    # Whoever used the id first keeps it.
    crew = crew or (crews[-1] if len(crews) > 1 else "")
    moved = [row.ref for row in own.entries if row.crew == crew]
    return visit.page("separate.html", side=own, moved=moved, new=await visit.ask(free_id, own.id, crew))


@router.post("/separate")
async def separate(visit: Surveyor, id: str) -> Response:
    new, moved = visit.text("new"), [ref for ref in visit.form.getlist("moved") if isinstance(ref, str)]
    try:
        said = await visit.act(decide, decisions.separate, visit.account.name, id, new, moved)
    except InputError as error:
        return visit.page("separate.html", 400, side=await visit.ask(side, id), moved=moved, new=new, error=str(error))
    return visit.done(visit.url("consolidate"), said)


@router.get("/merge")
async def merger(visit: Surveyor, old: str = "", new: str = "") -> Response:
    return await _merge_page(visit, old, new)


@router.post("/merge")
async def merge(visit: Surveyor, old: str, new: str) -> Response:
    try:
        if not visit.text("far") and (await visit.ask(pair, old, new)).far:
            raise InputError(_("They lie too far apart to be one mark. Confirm that you mean it."))
        said = await visit.act(decide, decisions.merge, visit.account.name, old, new)
    except InputError as error:
        return await _merge_page(visit, old, new, str(error))
    return visit.done(visit.url("point", id=new.strip()), said)


async def _merge_page(visit: Visit, old: str, new: str, error: str | None = None) -> Response:
    try:
        sides = await visit.ask(pair, old, new) if old and new else None
    except InputError as refusal:
        sides, error = None, str(refusal)
    return visit.page("merge.html", 400 if error else 200, old=old, new=new, sides=sides, error=error)
