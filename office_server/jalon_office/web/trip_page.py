"""The return trip: who must go back for what."""

import time

from fastapi import APIRouter, Response

from jalon.engine.result import DEFAULT_MAX_LENGTH, TAPE_LENGTHS
from jalon.errors import InputError
from jalon.presentation.text.plan import label
from jalon.translation import _
from jalon_office.queries.return_trip import return_trip
from jalon_office.web.request import Viewer

router = APIRouter()


@router.get("/jobs/{job}/return-trip")
async def trip_page(
    page_request: Viewer, longest: int = int(DEFAULT_MAX_LENGTH), crew: str = "", page: int = 1
) -> Response:
    if longest not in TAPE_LENGTHS:
        lengths = ", ".join(map(str, TAPE_LENGTHS))
        raise InputError(_("The longest tape must be one of {lengths} m.").format(lengths=lengths))
    trip = await page_request.ask(return_trip, longest, crew, page)
    return page_request.page(
        "return_trip.html",
        trip=trip,
        longest=longest,
        lengths=TAPE_LENGTHS,
        crew=crew,
        label=label,
        now=int(time.time()),
    )
