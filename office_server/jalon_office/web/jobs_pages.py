"""The list of jobs, and each job's overview. With `live=1` either gives only the part that follows the crews."""

from collections.abc import Mapping

from fastapi import APIRouter, Response

from jalon.book.tolerances import LEVELS
from jalon.book.values import ANGLE_UNITS
from jalon.errors import InputError
from jalon.translation import LANGUAGES, _
from jalon_office.compute.verdicts import SignOffObstacles, verdict
from jalon_office.jobs import create_job, list_jobs
from jalon_office.queries.overview import overview
from jalon_office.storage.summaries import summaries
from jalon_office.sync.contacts import last_contacts
from jalon_office.sync.crews import plain_name
from jalon_office.web.manage_job_pages import UnlimitedSurveyor
from jalon_office.web.request import PageRequest, Viewer

router = APIRouter()


@router.get("/")
async def jobs_page(page_request: Viewer, live: bool = False, search: str = "", archived: bool = False) -> Response:
    return await _jobs(page_request, search, archived=archived, live=live)


@router.post("/jobs")
async def new_job(page_request: UnlimitedSurveyor) -> Response:
    chosen = [
        f"{key}={page_request.text(key)}" for key in ("level", "crs", "angles", "language") if page_request.text(key)
    ]
    try:
        name = plain_name(page_request.text("name"), "job")
        job = await create_job(page_request.office_store, name, [*chosen, *page_request.text("settings").split()])
    except InputError as error:
        return await _jobs(page_request, error=str(error))
    return page_request.done(
        f"/jobs/{job.hex()}", _("The job is created. Upload its control points, and invite its crews.")
    )


@router.get("/jobs/{job}")
async def overview_page(page_request: Viewer, page: int = 1, live: bool = False) -> Response:
    state = await page_request.ask(overview, page)
    summary = (await summaries(page_request.office_store)).get(page_request.job)
    # A sync may have come between the two.
    same = summary and (summary.findings, summary.complete) == (state.findings, not state.left)
    obstacles = SignOffObstacles(state.conflicts, state.outdated) if same else None
    contacts = (await last_contacts(page_request.office_store)).get(page_request.job, {})
    values = {"state": state, "summary": summary, "verdict": verdict(summary, obstacles), "contacts": contacts}
    return _part(page_request, "overview_live.html", values) if live else page_request.page("overview.html", **values)


async def _jobs(
    page_request: PageRequest, search: str = "", *, archived: bool = False, live: bool = False, error: str | None = None
) -> Response:
    office_store, usable = page_request.office_store, await page_request.usable_jobs()
    known, contacts = await summaries(office_store), await last_contacts(office_store)
    rows = [
        (listed, known.get(listed.job), verdict(known.get(listed.job)), contacts.get(listed.job, {}))
        for listed in await list_jobs(office_store, usable, search, archived=archived)
    ]
    values = {"jobs": rows, "search": search, "archived": archived, "has_jobs": bool(usable)}
    if live:
        return _part(page_request, "jobs_live.html", values)
    choices = {"levels": LEVELS, "units": ANGLE_UNITS, "report_languages": LANGUAGES}
    return page_request.page("jobs.html", 400 if error else 200, error=error, **values, **choices)


def _part(page_request: PageRequest, template: str, values: Mapping[str, object]) -> Response:
    response = page_request.page(template, **values)
    # A notice may be on its way to another tab.
    del response.headers["set-cookie"]
    return response
