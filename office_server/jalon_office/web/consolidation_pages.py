"""Conflicts, name clashes and merges, and the decisions taken on them."""

from fastapi import APIRouter, Response

from jalon.errors import InputError
from jalon.jobs import decisions
from jalon.jobs.renumber import read_shift, renumber, settle_late
from jalon.translation import _
from jalon_office.queries.consolidation import (
    consolidation,
    crew_names,
    decide,
    free_id,
    pair,
    preview_renumbering,
    side,
)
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


@router.api_route("/renumber", methods=["GET", "POST"])
async def renumbering(
    page_request: Surveyor, first: str = "", last: str = "", by: str = "", crew: str = ""
) -> Response:
    proposal, error, seen = None, None, page_request.text("seen")
    try:
        if first or by:
            shift = read_shift(first, last, by, crew or None)
            proposal = await page_request.ask(preview_renumbering, shift)
            if page_request.request.method == "POST":
                if seen != str(proposal.entries):
                    raise decisions.changed_meanwhile()
                said = await page_request.act(decide, renumber, page_request.account.name, shift, proposal.entries)
                return page_request.done(page_request.url("consolidate"), said)
    except InputError as refusal:
        error = str(refusal)
    typed, crews = {"first": first, "last": last, "by": by, "crew": crew}, await page_request.ask(crew_names)
    status = 400 if error else 200
    return page_request.page("renumber.html", status, typed=typed, crews=crews, proposal=proposal, error=error)


@router.post("/late")
async def late(page_request: Surveyor) -> Response:
    refs = {ref for ref in page_request.form.getlist("ref") if isinstance(ref, str)}
    follow = page_request.text("do") == "follow"
    said = await page_request.act(decide, settle_late, page_request.account.name, refs, follow=follow)
    return page_request.done(page_request.url("consolidate"), said)
