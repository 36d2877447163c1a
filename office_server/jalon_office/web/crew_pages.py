"""A job's crews: invitations, revocations and ranges of point numbers."""

import re

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from fastapi import APIRouter, Response

from jalon.errors import InputError, cite
from jalon.jobs.decisions import give_range
from jalon.journal.sync.invitation import is_encrypted, office_url
from jalon.journal.sync.pinning import pin_of
from jalon.translation import _, ngettext
from jalon_office.auth.certificates import invitation_pin
from jalon_office.queries.consolidation import decide
from jalon_office.queries.crew_work import crew_work
from jalon_office.storage.jobs import open_crews
from jalon_office.sync.contacts import last_contacts
from jalon_office.sync.crews import CrewState
from jalon_office.web.address import came_through_proxy, office_address
from jalon_office.web.request import Surveyor, Viewer, Visit

router = APIRouter(prefix="/jobs/{job}/crews")

_DAYS = (1, 7, 30, 90)


@router.get("")
async def crews_page(visit: Viewer) -> Response:
    return await _crews(visit)


@router.post("/invite")
async def invite(visit: Surveyor) -> Response:
    """Answers with the invitation itself, as a redirect would have to keep it somewhere."""
    try:
        if (days := _number(visit, "days")) not in _DAYS:
            raise InputError(_("choose how long the invitation can be used"))
        url = office_url(visit.text("url"))
        pin = await _pin(visit, url)
        async with open_crews(visit.archive, visit.job_name) as crews:
            word = await crews.invite(visit.text("crew"), url, days, pin)
    except InputError as error:
        return await _crews(visit, str(error))
    # The line is pasted into a shell.
    file = re.sub(r"\W+", "-", visit.job_name).strip("-") or "job"
    return visit.page("invitation.html", crew=visit.text("crew"), line=f"jalon join {file}.jalon {word}")


@router.post("/revoke")
async def revoke(visit: Surveyor) -> Response:
    async with open_crews(visit.archive, visit.job_name) as crews:
        await crews.revoke(visit.text("crew"))
    return visit.done(
        visit.url("crews"), _("{crew} is revoked. Its past entries stay.").format(crew=visit.text("crew"))
    )


@router.post("/adopt")
async def adopt(visit: Surveyor) -> Response:
    async with open_crews(visit.archive, visit.job_name) as crews:
        count = await crews.adopt(crew := visit.text("crew"))
    if not count:
        text = _("Nothing of {crew} waits to be adopted. Bring its entries in first, with: jalon-office sync-file")
        return await _crews(visit, text.format(crew=crew))
    text = ngettext("Adopted {count} entry of {crew}.", "Adopted {count} entries of {crew}.", count)
    return visit.done(visit.url("crews"), text.format(count=count, crew=crew))


@router.post("/range")
async def give_numbers(visit: Surveyor) -> Response:
    crew, first, last = visit.text("crew"), _number(visit, "first"), _number(visit, "last")
    try:
        if crew not in await _states(visit):
            raise InputError(_("the job has no crew {crew}").format(crew=cite(crew)))
        said = await visit.act(decide, give_range, visit.account.name, crew, first, last)
    except InputError as error:
        return await _crews(visit, str(error))
    return visit.done(visit.url("crews"), said)


def _number(visit: Visit, field: str) -> int:
    """0, which no field allows, for anything but a number."""
    return int(text) if re.fullmatch("[0-9]{1,12}", text := visit.text(field)) else 0


async def _pin(visit: Visit, url: str) -> str | None:
    if pasted := visit.text("certificate"):
        try:
            return pin_of(x509.load_pem_x509_certificate(pasted.encode()))
        except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
            raise InputError(_("this is not a certificate in PEM form")) from None
    if not is_encrypted(url):
        return None
    # The office's own key would make an invitation that can never be used.
    if came_through_proxy(visit.request):
        raise InputError(_("a proxy stands in front of this office; paste the certificate that it shows"))
    return await invitation_pin(visit.archive, None)


async def _states(visit: Visit) -> dict[str, CrewState]:
    async with open_crews(visit.archive, visit.job_name) as crews:
        return await crews.states()


async def _crews(visit: Visit, error: str | None = None) -> Response:
    return visit.page(
        "crews.html",
        400 if error else 200,
        error=error,
        crews=await _states(visit),
        work=await visit.ask(crew_work),
        contacts=(await last_contacts(visit.archive)).get(visit.job, {}),
        address=office_address(visit.request),
        proxy=came_through_proxy(visit.request),
        days=_DAYS,
    )
