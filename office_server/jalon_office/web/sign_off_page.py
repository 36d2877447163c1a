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
async def sign_off_page(page_request: Viewer) -> Response:
    return page_request.page("sign_off.html", state=await page_request.ask(signing), reservation="")


@router.post("")
async def sign_off(page_request: Surveyor) -> Response:
    reservation = page_request.text("reservation")
    try:
        await page_request.act(sign, page_request.account.name, page_request.text("digest"), reservation)
    except InputError as error:
        state = await page_request.ask(signing)
        return page_request.page("sign_off.html", 400, state=state, reservation=reservation, error=str(error))
    return page_request.done(page_request.url("sign-off"))


@router.post("/undo")
async def take_back(page_request: Surveyor) -> Response:
    said = await page_request.act(decide, decisions.undo, page_request.account.name, page_request.text("ref"))
    return page_request.done(page_request.url("sign-off"), said)


@router.get("/entries")
async def approved(page_request: Viewer, ref: str) -> Response:
    listed = await page_request.act(approved_list, ref)
    return PlainTextResponse(listed, headers={"content-disposition": f'attachment; filename="approved-{ref}.txt"'})
