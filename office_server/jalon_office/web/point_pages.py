"""The table of points, and a page for each."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response

from jalon.book.values import NAME
from jalon.errors import cite
from jalon.geometry.ellipse import CLASS_4_LIMIT
from jalon.translation import _
from jalon_office.queries.point_details import point_details
from jalon_office.queries.point_table import Grade, PointFilter, SortOrder, StatusFilter, point_table
from jalon_office.storage.summaries import class_steps
from jalon_office.web.request import Viewer

router = APIRouter()


@router.get("/jobs/{job}/points")
async def points_page(
    page_request: Viewer,
    search: str = "",
    status: StatusFilter = "",
    grade: Annotated[Grade, Query(alias="class")] = "",
    crew: str = "",
    order: SortOrder = "id",
    reverse: bool = False,
    page: int = 1,
) -> Response:
    wanted = PointFilter(search, status, grade, crew, order, reverse, page)
    return page_request.page("points.html", wanted=wanted, table=await page_request.ask(point_table, wanted))


@router.get("/jobs/{job}/point")
async def point_page(page_request: Viewer, typed: Annotated[str, Query(alias="id")], page: int = 1) -> Response:
    name = NAME.stored(typed, "")
    if (details := await page_request.ask(point_details, name, page)) is None:
        raise HTTPException(404, _("No entry names the point {point}.").format(point=cite(name)))
    steps = await class_steps(page_request.office_store, page_request.job, name)
    return page_request.page("point.html", name=name, details=details, steps=steps, limit=CLASS_4_LIMIT)
