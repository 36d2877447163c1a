"""Conflicts, name clashes and merges, and the decisions taken on them."""

from fastapi import APIRouter, Response

from jalon.errors import InputError
from jalon.jobs import decisions
from jalon.jobs.move_entries import Move, OtherJob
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
from jalon_office.queries.entries import come_back, drop_copies, move_of, returning_originals
from jalon_office.web.request import PageRequest, Surveyor, Viewer

router = APIRouter(prefix="/jobs/{job}")


@router.get("/consolidate")
async def consolidate(page_request: Viewer, page: int = 1) -> Response:
    names = {job.hex(): name for name, job in (await page_request.usable_jobs()).items()}
    return page_request.page("consolidate.html", consolidation=await page_request.ask(consolidation, page), names=names)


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
    if move := await page_request.ask(move_of, page_request.text("ref")):
        said = await _undo_move(page_request, move)
    else:
        said = await page_request.act(decide, decisions.undo, page_request.account.name, page_request.text("ref"))
    return page_request.done(page_request.url("consolidate"), said)


async def _undo_move(page_request: PageRequest, move: Move) -> str:
    """Restores the originals and then voids the copies, so that a crash leaves the entries in both jobs."""
    jobs = {job: OtherJob(name, job.hex()) for name, job in (await page_request.usable_jobs()).items()}
    if (other := next((job for job in jobs if jobs[job].is_same(move.other)), None)) is None:
        raise decisions.needs_both_jobs()
    source, target = (page_request.job, other) if move.outwards else (other, page_request.job)
    pool, author = page_request.worker_pool, page_request.account.name
    copied = await pool.ask(target, returning_originals, move.originals)
    originals = copied | move.originals
    restored = await pool.act(source, come_back, author, originals, jobs[target])
    if not await pool.act(target, drop_copies, author, originals) and not restored:
        raise InputError(_("there is no such decision, or it has been undone already"))
    return _("Entries moved to {job}: {count}").format(job=jobs[source].name, count=len(originals))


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
