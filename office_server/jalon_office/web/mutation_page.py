"""A mutation: its table, its plan, what is left to do, and its files."""

from fastapi import APIRouter, Response

from jalon.exports.registry import FORMATS
from jalon_office.queries.mutation import mutation_view
from jalon_office.web.request import Viewer

router = APIRouter()

_DOWNLOADS = [form for form in FORMATS if form.name.startswith("dossier")]
_DOWNLOADS += (form for form in FORMATS if form.name in ("dmav", "dxf", "gpkg"))


@router.get("/jobs/{job}/mutation")
async def mutation_page(page_request: Viewer, name: str = "") -> Response:
    return page_request.page("mutation.html", view=await page_request.ask(mutation_view, name), formats=_DOWNLOADS)
