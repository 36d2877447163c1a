"""The adjustment, and adopting its control coordinates."""

import math
from typing import Literal

from fastapi import APIRouter, Response

from jalon.errors import InputError
from jalon.geometry.angles import GON
from jalon.translation import N_, _, ngettext
from jalon_office.queries.adjustment import AdjustmentForm, adopt_points, is_large, outdated_adoptions, sheet
from jalon_office.web.request import PageRequest, Surveyor, Viewer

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
    page_request: Viewer,
    *,
    held: str = "",
    without: str = "",
    free: bool = False,
    robust: bool = False,
    show: Literal["", "control", "points", "observations"] = "",
    page: int = 1,
) -> Response:
    asked = AdjustmentForm(held.strip(), without.strip(), free, robust)
    if not page_request.request.query_params and await page_request.ask(is_large):
        return page_request.page("adjustment.html", asked=asked, sheet=None, outdated=(), failure=None)
    return await _report(page_request, asked, show or "control", page)


@router.post("")
async def adopt_control(page_request: Surveyor) -> Response:
    held, without, free, robust = map(page_request.text, AdjustmentForm._fields)
    asked = AdjustmentForm(held, without, bool(free), bool(robust))
    points = sorted({point for point in page_request.form.getlist("point") if isinstance(point, str)})
    try:
        await page_request.act(adopt_points, page_request.account.name, asked, points, page_request.text("seen"))
    except InputError as error:
        return await _report(page_request, asked, "control", 1, str(error))
    text = ngettext("Adopted {count} point.", "Adopted {count} points.", len(points))
    return page_request.done(
        page_request.url("adjustment", show="control", **_query(asked)), text.format(count=len(points))
    )


async def _report(
    page_request: PageRequest, asked: AdjustmentForm, show: str, page: int, error: str | None = None
) -> Response:
    try:
        found, failure = await page_request.ask(sheet, asked, show, page), None
    except InputError as fault:
        found, failure = None, str(fault)
    return page_request.page(
        "adjustment.html",
        409 if error else 400 if failure and any(asked) else 200,
        error=error,
        failure=failure,
        asked=asked,
        query=_query(asked),
        show=show,
        sheet=found,
        outdated=await page_request.ask(outdated_adoptions, asked.without if found else ""),
        kinds=_KINDS,
        mm=_millimetres,
        gon=GON,
    )


def _query(asked: AdjustmentForm) -> dict[str, object]:
    return {key: value for key, value in asked._asdict().items() if value}


def _millimetres(metres: float | None) -> str:
    if metres is None:
        return ""
    return f"{1000 * metres:z.1f}" if math.isfinite(metres) else _("unchecked")
