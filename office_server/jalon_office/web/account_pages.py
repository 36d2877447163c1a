"""Managing accounts, and one's own password."""

from collections.abc import Awaitable

from fastapi import APIRouter, Response

from jalon.errors import InputError
from jalon.translation import _
from jalon_office.auth.accounts import ROLES, add_account, list_accounts, remove_account, set_password, set_role
from jalon_office.auth.job_limits import job_limits, limit_account
from jalon_office.auth.login_tries import TooManyTriesError
from jalon_office.auth.passwords import SHORTEST_PASSWORD
from jalon_office.auth.sessions import change_own_password
from jalon_office.sync.crews import plain_name
from jalon_office.web.login import hand_over
from jalon_office.web.request import Administrator, PageRequest, Viewer

router = APIRouter()


@router.get("/accounts")
async def accounts_page(page_request: Administrator) -> Response:
    return await _accounts(page_request)


@router.post("/accounts/add")
async def add(page_request: Administrator) -> Response:
    name, role = page_request.text("name"), page_request.text("role")
    adding = add_account(page_request.office_store, name, role, _password(page_request, "password"))
    return await _change(page_request, adding, _("{name} can now log in."))


@router.post("/accounts/role")
async def change_role(page_request: Administrator) -> Response:
    changing = set_role(page_request.office_store, page_request.text("name"), page_request.text("role"))
    return await _change(page_request, changing, _("The role of {name} is saved."))


@router.post("/accounts/jobs")
async def limit_jobs(page_request: Administrator) -> Response:
    chosen = page_request.form.getlist("job")
    jobs = [job for job in (await page_request.usable_jobs()).values() if job.hex() in chosen]
    limit = None if page_request.text("every") else jobs
    limiting = limit_account(page_request.office_store, page_request.text("name"), limit)
    return await _change(page_request, limiting, _("The jobs of {name} are saved."))


@router.post("/accounts/password")
async def reset_password(page_request: Administrator) -> Response:
    # Or else an unattended browser would be enough to take the account over.
    if plain_name(page_request.text("name"), "account") == page_request.account.name:
        return page_request.done("/password")
    resetting = set_password(page_request.office_store, page_request.text("name"), _password(page_request, "password"))
    return await _change(page_request, resetting, _("{name} has a new password, and is logged out everywhere."))


@router.post("/accounts/remove")
async def remove(page_request: Administrator) -> Response:
    removing = remove_account(page_request.office_store, page_request.text("name"))
    return await _change(page_request, removing, _("The account of {name} is removed."))


@router.get("/password")
async def password_page(page_request: Viewer) -> Response:
    return _password_form(page_request)


@router.post("/password")
async def change_password(page_request: Viewer) -> Response:
    old, new, again = (_password(page_request, field) for field in ("old", "new", "again"))
    if new != again:
        return _password_form(page_request, 400, _("The two new passwords differ."))
    try:
        login = await change_own_password(page_request.office_store, page_request.account.name, old, new)
    except InputError as error:
        return _password_form(page_request, 400, str(error))
    except TooManyTriesError as held:
        return _password_form(page_request, 429, str(held))
    if login is None:
        return _password_form(page_request, 400, _("The current password is wrong."))
    return hand_over(
        login, page_request.done("/", _("Your password is changed, and you are logged out everywhere else."))
    )


def _password(page_request: PageRequest, field: str) -> str:
    """A password from the form, with the blanks at its ends, which belong to it."""
    return str(page_request.form.get(field, ""))


def _password_form(page_request: PageRequest, status: int = 200, error: str | None = None) -> Response:
    return page_request.page("password.html", status, error=error, roles=ROLES, shortest=SHORTEST_PASSWORD)


async def _accounts(page_request: PageRequest, status: int = 200, error: str | None = None) -> Response:
    accounts = await list_accounts(page_request.office_store)
    access = {"jobs": await page_request.usable_jobs(), "limits": await job_limits(page_request.office_store)}
    return page_request.page(
        "accounts.html", status, error=error, accounts=accounts, **access, roles=ROLES, shortest=SHORTEST_PASSWORD
    )


async def _change(page_request: PageRequest, change: Awaitable[object], notice: str) -> Response:
    try:
        await change
    except InputError as error:
        return await _accounts(page_request, 400, str(error))
    return page_request.done("/accounts", notice.format(name=page_request.text("name")))
