"""Logging in and out, and choosing the language."""

import re
import secrets

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from jalon.translation import LANGUAGES, _
from jalon_office.auth.accounts import list_accounts
from jalon_office.auth.login_tries import TooManyTriesError
from jalon_office.auth.sessions import SESSION_SECONDS, Login, end_session, log_in
from jalon_office.web.posting import LOGIN, carries_token, posted_form
from jalon_office.web.rendering import render
from jalon_office.web.request import SESSION_COOKIE, Viewer

router = APIRouter()

LANGUAGE_COOKIE = "jalon_language"
_FORM_COOKIE, _BROWSER_COOKIE = "jalon_login", "jalon_known"
_YEAR = 365 * 86_400


def _own_page(url: str) -> str:
    return url if url.startswith("/") and url[1:2] not in ("/", "\\") and url.isprintable() else "/"


def hand_over(login: Login, response: Response) -> Response:
    response.set_cookie(SESSION_COOKIE, login.session, SESSION_SECONDS, httponly=True, samesite="lax")
    response.set_cookie(_BROWSER_COOKIE, login.browser_cookie, _YEAR, path="/login", httponly=True, samesite="strict")
    return response


@router.get("/login")
async def login_page(request: Request, then: str = "/") -> Response:
    return await _login_form(request, 200, then)


@router.post("/login")
async def enter(request: Request) -> Response:
    async with posted_form(request, LOGIN) as form:
        name, password, then = (str(form.get(field, "")) for field in ("name", "password", "then"))
        if not carries_token(form, _form_token(request)):
            cause = _("This form was out of date, or the browser refuses cookies. Try again.")
            return await _login_form(request, 403, then, error=cause)
    host, browser_cookie = request.client.host if request.client else "", request.cookies.get(_BROWSER_COOKIE, "")
    try:
        login = await log_in(request.app.state.office_store, name, password, host, browser_cookie)
    except TooManyTriesError as held:
        response = await _login_form(request, 429, then, name, str(held))
        response.headers["retry-after"] = str(held.seconds)
        return response
    if login is None:
        return await _login_form(request, 401, then, name, _("The name or the password is wrong."))
    return hand_over(login, RedirectResponse(_own_page(then), 303))


def _form_token(request: Request) -> str:
    """The login form's token. Another site can neither read nor send its cookie, so cannot log a reader in."""
    token = request.cookies.get(_FORM_COOKIE, "")
    return token if re.fullmatch("[0-9a-f]{64}", token) else ""


async def _login_form(request: Request, status: int, then: str, name: str = "", error: str | None = None) -> Response:
    token = _form_token(request) or secrets.token_hex(32)
    nobody = not await list_accounts(request.app.state.office_store)
    response = render(request, "login.html", status, then=then, name=name, error=error, csrf=token, nobody=nobody)
    response.set_cookie(_FORM_COOKIE, token, path="/login", httponly=True, samesite="lax")
    return response


@router.post("/logout")
async def log_out(page_request: Viewer) -> Response:
    await end_session(page_request.office_store, page_request.request.cookies[SESSION_COOKIE])
    response = page_request.done("/login")
    response.delete_cookie(SESSION_COOKIE)
    return response


@router.get("/language")
async def choose_language(code: str = "", then: str = "/") -> Response:
    response = RedirectResponse(_own_page(then), 303)
    if code in LANGUAGES:
        response.set_cookie(LANGUAGE_COOKIE, code, _YEAR, httponly=True, samesite="lax")
    return response
