"""The adjustment, and adopting its control coordinates."""

import math
from typing import Literal

from fastapi import APIRouter, Response

from jalon.errors import InputError
from jalon.geometry.angles import GON
from jalon.translation import N_, _, ngettext
from jalon_office.queries.adjustment import Asked, adopt_points, is_large, outdated_adoptions, sheet
from jalon_office.web.request import Surveyor, Viewer, Visit

router = APIRouter(prefix="/jobs/{job}/adjustment")

_KINDS = {
    "direction": N_("Direction"),
    "angle": N_("Angle"),
    "bearing": N_("Bearing"),
    "distance": N_("Distance"),
    "rise": N_("Height difference"),
    "east": N_("East"),
    "north": N_("North"),
    "height": N_("Height"),
}


@router.get("")
async def adjustment_page(
    visit: Viewer,
    *,
    held: str = "",
    without: str = "",
    free: bool = False,
    robust: bool = False,
    show: Literal["", "control", "points", "observations"] = "",
    page: int = 1,
) -> Response:
    asked = Asked(held.strip(), without.strip(), free, robust)
    if not visit.request.query_params and await visit.ask(is_large):
        return visit.page("adjustment.html", asked=asked, sheet=None, outdated=(), failure=None)
    return await _report(visit, asked, show or "control", page)


@router.post("")
async def adopt_control(visit: Surveyor) -> Response:
    asked = Asked(visit.text("held"), visit.text("without"), bool(visit.text("free")), bool(visit.text("robust")))
    points = sorted({point for point in visit.form.getlist("point") if isinstance(point, str)})
    try:
        await visit.act(adopt_points, visit.account.name, asked, points, visit.text("seen"))
    except InputError as error:
        return await _report(visit, asked, "control", 1, str(error))
    text = ngettext("Adopted {count} point.", "Adopted {count} points.", len(points))
    return visit.done(visit.url("adjustment", show="control", **_query(asked)), text.format(count=len(points)))


async def _report(visit: Visit, asked: Asked, show: str, page: int, error: str | None = None) -> Response:
    try:
        found, failure = await visit.ask(sheet, asked, show, page), None
    except InputError as fault:
        found, failure = None, str(fault)
    return visit.page(
        "adjustment.html",
        409 if error else 400 if failure and any(asked) else 200,
        error=error,
        failure=failure,
        asked=asked,
        query=_query(asked),
        show=show,
        sheet=found,
        outdated=await visit.ask(outdated_adoptions, asked.without if found else ""),
        kinds=_KINDS,
        mm=_millimetres,
        gon=GON,
    )


def _query(asked: Asked) -> dict[str, object]:
    return {key: value for key, value in asked._asdict().items() if value}


def _millimetres(metres: float | None) -> str:
    if metres is None:
        return ""
    return f"{1000 * metres:z.1f}" if math.isfinite(metres) else _("unchecked")
