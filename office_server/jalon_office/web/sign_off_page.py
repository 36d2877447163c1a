"""Signing a job off."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from jalon.errors import InputError
from jalon.jobs import decisions
from jalon_office.queries.consolidation import decide
from jalon_office.queries.sign_off import approved_list, sign, signing
from jalon_office.web.request import Surveyor, Viewer

router = APIRouter(prefix="/jobs/{job}/sign-off")


@router.get("")
async def sign_off_page(visit: Viewer) -> Response:
    return visit.page("sign_off.html", state=await visit.ask(signing), reservation="")


@router.post("")
async def sign_off(visit: Surveyor) -> Response:
    reservation = visit.text("reservation")
    try:
        await visit.act(sign, visit.account.name, visit.text("digest"), reservation)
    except InputError as error:
        state = await visit.ask(signing)
        return visit.page("sign_off.html", 400, state=state, reservation=reservation, error=str(error))
    return visit.done(visit.url("sign-off"))


@router.post("/undo")
async def take_back(visit: Surveyor) -> Response:
    said = await visit.act(decide, decisions.undo, visit.account.name, visit.text("ref"))
    return visit.done(visit.url("sign-off"), said)


@router.get("/entries")
async def approved(visit: Viewer, ref: str) -> Response:
    listed = await visit.act(approved_list, ref)
    return PlainTextResponse(listed, headers={"content-disposition": f'attachment; filename="approved-{ref}.txt"'})
