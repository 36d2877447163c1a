"""Managing accounts, and one's own password."""

from collections.abc import Awaitable

from fastapi import APIRouter, Response

from jalon.errors import InputError
from jalon.translation import _
from jalon_office.auth.accounts import ROLES, add_account, list_accounts, remove_account, set_password, set_role
from jalon_office.auth.login_tries import TooManyTriesError
from jalon_office.auth.passwords import SHORTEST_PASSWORD
from jalon_office.auth.sessions import change_own_password
from jalon_office.sync.crews import plain_name
from jalon_office.web.login import hand_over
from jalon_office.web.request import Administrator, Viewer, Visit

router = APIRouter()


@router.get("/accounts")
async def accounts_page(visit: Administrator) -> Response:
    return await _accounts(visit)


@router.post("/accounts/add")
async def add(visit: Administrator) -> Response:
    adding = add_account(visit.archive, visit.text("name"), visit.text("role"), _password(visit, "password"))
    return await _change(visit, adding, _("{name} can now log in."))


@router.post("/accounts/role")
async def change_role(visit: Administrator) -> Response:
    changing = set_role(visit.archive, visit.text("name"), visit.text("role"))
    return await _change(visit, changing, _("The role of {name} is saved."))


@router.post("/accounts/password")
async def reset_password(visit: Administrator) -> Response:
    # Or else an unattended browser would be enough to take the account over.
    if plain_name(visit.text("name"), "account") == visit.account.name:
        return visit.done("/password")
    resetting = set_password(visit.archive, visit.text("name"), _password(visit, "password"))
    return await _change(visit, resetting, _("{name} has a new password, and is logged out everywhere."))


@router.post("/accounts/remove")
async def remove(visit: Administrator) -> Response:
    removing = remove_account(visit.archive, visit.text("name"))
    return await _change(visit, removing, _("The account of {name} is removed."))


@router.get("/password")
async def password_page(visit: Viewer) -> Response:
    return _password_form(visit)


@router.post("/password")
async def change_password(visit: Viewer) -> Response:
    old, new, again = (_password(visit, field) for field in ("old", "new", "again"))
    if new != again:
        return _password_form(visit, 400, _("The two new passwords differ."))
    try:
        login = await change_own_password(visit.archive, visit.account.name, old, new)
    except InputError as error:
        return _password_form(visit, 400, str(error))
    except TooManyTriesError as held:
        return _password_form(visit, 429, str(held))
    if login is None:
        return _password_form(visit, 400, _("The current password is wrong."))
    return hand_over(login, visit.done("/", _("Your password is changed, and you are logged out everywhere else.")))


def _password(visit: Visit, field: str) -> str:
    """Blanks at its ends belong to it."""
    return str(visit.form.get(field, ""))


def _password_form(visit: Visit, status: int = 200, error: str | None = None) -> Response:
    return visit.page("password.html", status, error=error, roles=ROLES, shortest=SHORTEST_PASSWORD)


async def _accounts(visit: Visit, status: int = 200, error: str | None = None) -> Response:
    accounts = await list_accounts(visit.archive)
    return visit.page("accounts.html", status, error=error, accounts=accounts, roles=ROLES, shortest=SHORTEST_PASSWORD)


async def _change(visit: Visit, change: Awaitable[object], notice: str) -> Response:
    try:
        await change
    except InputError as error:
        return await _accounts(visit, 400, str(error))
    return visit.done("/accounts", notice.format(name=visit.text("name")))
