"""A job's crews: invitations, revocations, sync files and ranges of point numbers."""

import re

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from fastapi import APIRouter, Response
from starlette.datastructures import UploadFile

from jalon.errors import InputError, cite
from jalon.jobs.decisions import give_range
from jalon.journal.sync.invitation import is_encrypted, office_url
from jalon.journal.sync.pinning import pin_of
from jalon.translation import _, ngettext
from jalon_office.auth.certificates import invitation_pin
from jalon_office.jobs import open_crews
from jalon_office.queries.consolidation import decide
from jalon_office.queries.crew_work import crew_work
from jalon_office.queries.sync_files import office_sync_file, take_sync_file
from jalon_office.sync.contacts import last_contacts
from jalon_office.sync.crews import CrewState
from jalon_office.web.address import came_through_proxy, office_address
from jalon_office.web.attachment import attachment
from jalon_office.web.request import PageRequest, Surveyor, Viewer

router = APIRouter(prefix="/jobs/{job}/crews")

_DAYS = (1, 7, 30, 90)


@router.get("")
async def crews_page(page_request: Viewer) -> Response:
    return await _crews(page_request)


@router.post("/invite")
async def invite(page_request: Surveyor) -> Response:
    """Answers with the invitation itself, as a redirect would have to keep it somewhere."""
    try:
        if (days := _number(page_request, "days")) not in _DAYS:
            raise InputError(_("choose how long the invitation can be used"))
        url = office_url(page_request.text("url"))
        pin = await _pin(page_request, url)
        async with open_crews(page_request.office_store, page_request.job_name) as crews:
            word = await crews.invite(page_request.text("crew"), url, days, pin)
    except InputError as error:
        return await _crews(page_request, str(error))
    # The line is pasted into a shell.
    file = re.sub(r"\W+", "-", page_request.job_name).strip("-") or "job"
    return page_request.page(
        "invitation.html", crew=page_request.text("crew"), line=f"jalon join {file}.jalon {word}", word=word, file=file
    )


@router.post("/revoke")
async def revoke(page_request: Surveyor) -> Response:
    async with open_crews(page_request.office_store, page_request.job_name) as crews:
        await crews.revoke(page_request.text("crew"))
    return page_request.done(
        page_request.url("crews"), _("{crew} is revoked. Its past entries stay.").format(crew=page_request.text("crew"))
    )


@router.get("/adopt")
async def handed_over(page_request: Surveyor, crew: str) -> Response:
    return await _handed_over(page_request, crew)


@router.post("/adopt")
async def adopt(page_request: Surveyor) -> Response:
    crew = page_request.text("crew")
    try:
        async with open_crews(page_request.office_store, page_request.job_name) as crews:
            count = await crews.adopt(crew, page_request.text("seen"))
    except InputError as error:
        return await _handed_over(page_request, crew, str(error))
    text = ngettext("Adopted {count} entry of {crew}.", "Adopted {count} entries of {crew}.", count)
    return page_request.done(page_request.url("crews"), text.format(count=count, crew=crew))


@router.post("/sync-file")
async def upload_sync_file(page_request: Surveyor) -> Response:
    try:
        if not isinstance(file := page_request.form.get("file"), UploadFile) or not file.filename:
            raise InputError(_("Choose a sync file."))
        report = await page_request.worker_pool.act_aside(
            page_request.job, take_sync_file, file.filename, await file.read()
        )
    except InputError as error:
        return await _crews(page_request, str(error))
    if report.revoked:
        said = _("{crew} is revoked: its later entries count only once you adopt them.").format(crew=report.revoked)
        return page_request.done(page_request.url("crews/adopt", crew=report.revoked), said)
    said = _("New entries from the sync file: {count}. Now download the answer for the crew.")
    return page_request.done(page_request.url("crews"), said.format(count=report.received))


@router.get("/sync-file")
async def download_sync_file(page_request: Surveyor) -> Response:
    return attachment(
        await page_request.worker_pool.act_aside(page_request.job, office_sync_file), page_request.job_name, ".sync"
    )


@router.post("/range")
async def give_numbers(page_request: Surveyor) -> Response:
    crew, first, last = page_request.text("crew"), _number(page_request, "first"), _number(page_request, "last")
    try:
        if crew not in await _states(page_request):
            raise InputError(_("the job has no crew {crew}").format(crew=cite(crew)))
        said = await page_request.act(decide, give_range, page_request.account.name, crew, first, last)
    except InputError as error:
        return await _crews(page_request, str(error))
    return page_request.done(page_request.url("crews"), said)


async def _handed_over(page_request: PageRequest, crew: str, error: str | None = None) -> Response:
    async with open_crews(page_request.office_store, page_request.job_name) as crews:
        handed = await crews.handed_over(crew)
    if not handed.entries:
        text = _("Nothing of {crew} waits to be adopted. Upload its sync file first.")
        return await _crews(page_request, text.format(crew=crew))
    return page_request.page("adopt.html", 409 if error else 200, error=error, crew=crew, handed=handed)


def _number(page_request: PageRequest, field: str) -> int:
    """A whole number from the form. Anything else gives 0, which no field allows."""
    return int(text) if re.fullmatch("[0-9]{1,12}", text := page_request.text(field)) else 0


async def _pin(page_request: PageRequest, url: str) -> str | None:
    if pasted := page_request.text("certificate"):
        try:
            return pin_of(x509.load_pem_x509_certificate(pasted.encode()))
        except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
            raise InputError(_("this is not a certificate in PEM form")) from None
    if not is_encrypted(url):
        return None
    # The office's own key would make an invitation that can never be used.
    if came_through_proxy(page_request.request):
        raise InputError(_("a proxy stands in front of this office; paste the certificate that it shows"))
    return await invitation_pin(page_request.office_store, None)


async def _states(page_request: PageRequest) -> dict[str, CrewState]:
    async with open_crews(page_request.office_store, page_request.job_name) as crews:
        return await crews.states()


async def _crews(page_request: PageRequest, error: str | None = None) -> Response:
    return page_request.page(
        "crews.html",
        400 if error else 200,
        error=error,
        crews=await _states(page_request),
        work=await page_request.ask(crew_work),
        contacts=(await last_contacts(page_request.office_store)).get(page_request.job, {}),
        address=office_address(page_request.request),
        proxy=came_through_proxy(page_request.request),
        days=_DAYS,
    )
