"""The return trip: who must go back for what."""

import time

from fastapi import APIRouter, Response

from jalon.engine.result import DEFAULT_MAX_LENGTH, TAPE_LENGTHS
from jalon.errors import InputError
from jalon.journal.journal import Journal
from jalon.presentation.text.plan import label
from jalon.translation import _
from jalon_office.queries.return_trip import return_trip
from jalon_office.sync.crews import Crews
from jalon_office.web.request import Viewer

router = APIRouter()


@router.get("/jobs/{job}/return-trip")
async def trip_page(
    page_request: Viewer, longest: int = int(DEFAULT_MAX_LENGTH), crew: str = "", page: int = 1
) -> Response:
    if longest not in TAPE_LENGTHS:
        lengths = ", ".join(map(str, TAPE_LENGTHS))
        raise InputError(_("The longest tape must be one of {lengths} m.").format(lengths=lengths))
    async with page_request.office_store.store(page_request.job) as store:
        states = await Crews(Journal(store), page_request.office_store.device).states()
    revoked = frozenset(name for name, state in states.items() if state.revoked and not state.devices)
    trip = await page_request.ask(return_trip, longest, crew, page, revoked)
    return page_request.page(
        "return_trip.html",
        trip=trip,
        longest=longest,
        lengths=TAPE_LENGTHS,
        crew=crew,
        label=label,
        now=int(time.time()),
    )
