"""The list of jobs, and each job's overview. With `live=1` either gives only the part that follows the crews."""

from collections.abc import Mapping

from fastapi import APIRouter, Response

from jalon.book.tolerances import LEVELS
from jalon.book.values import ANGLE_UNITS
from jalon.errors import InputError
from jalon.translation import LANGUAGES, _
from jalon_office.compute.verdicts import Hindrances, verdict
from jalon_office.queries.overview import overview
from jalon_office.storage.jobs import create_job
from jalon_office.storage.summaries import summaries
from jalon_office.sync.contacts import last_contacts
from jalon_office.sync.crews import plain_name
from jalon_office.web.request import Surveyor, Viewer, Visit

router = APIRouter()


@router.get("/")
async def jobs_page(visit: Viewer, live: bool = False) -> Response:
    return await _jobs(visit, live=live)


@router.post("/jobs")
async def new_job(visit: Surveyor) -> Response:
    chosen = [f"{key}={visit.text(key)}" for key in ("level", "crs", "angles", "language") if visit.text(key)]
    try:
        name = plain_name(visit.text("name"), "job")
        await create_job(visit.archive, name, [*chosen, *visit.text("settings").split()])
    except InputError as error:
        return await _jobs(visit, error=str(error))
    job = (await visit.archive.jobs())[name]
    return visit.done(f"/jobs/{job.hex()}", _("The job is created. Upload its control points, and invite its crews."))


@router.get("/jobs/{job}")
async def overview_page(visit: Viewer, page: int = 1, live: bool = False) -> Response:
    state = await visit.ask(overview, page)
    summary = (await summaries(visit.archive)).get(visit.job)
    # A sync may have come between the two.
    same = summary and (summary.findings, summary.complete) == (state.findings, not state.left)
    hindrances = Hindrances(state.conflicts, state.outdated) if same else None
    contacts = (await last_contacts(visit.archive)).get(visit.job, {})
    values = {"state": state, "summary": summary, "verdict": verdict(summary, hindrances), "contacts": contacts}
    return _part(visit, "overview_live.html", values) if live else visit.page("overview.html", **values)


async def _jobs(visit: Visit, *, live: bool = False, error: str | None = None) -> Response:
    jobs, known, contacts = (
        await visit.archive.jobs(),
        await summaries(visit.archive),
        await last_contacts(visit.archive),
    )
    rows = [
        (name, job.hex(), known.get(job), verdict(known.get(job)), contacts.get(job, {})) for name, job in jobs.items()
    ]
    if live:
        return _part(visit, "jobs_live.html", {"jobs": rows})
    choices = {"levels": LEVELS, "units": ANGLE_UNITS, "report_languages": LANGUAGES}
    return visit.page("jobs.html", 400 if error else 200, error=error, jobs=rows, **choices)


def _part(visit: Visit, template: str, values: Mapping[str, object]) -> Response:
    response = visit.page(template, **values)
    # A notice may be on its way to another tab.
    del response.headers["set-cookie"]
    return response
