"""Logging in and out, and choosing the language."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from jalon.translation import LANGUAGES, _
from jalon_office.accounts import check_password
from jalon_office.sessions import SESSION_SECONDS, begin_session, end_session
from jalon_office.web.rendering import render
from jalon_office.web.visit import SESSION_COOKIE, Viewer

router = APIRouter()

LANGUAGE_COOKIE = "jalon_language"


def _own_page(url: str) -> str:
    return url if url.startswith("/") and url[1:2] not in ("/", "\\") and url.isprintable() else "/"


@router.get("/login")
async def login_page(request: Request, then: str = "/") -> Response:
    return render(request, "login.html", then=then, name="")


@router.post("/login")
async def log_in(request: Request) -> Response:
    form, archive = await request.form(), request.app.state.archive
    name, password, then = (str(form.get(field, "")) for field in ("name", "password", "then"))
    if (account := await check_password(archive, name, password)) is None:
        return render(request, "login.html", 401, then=then, name=name, error=_("The name or the password is wrong."))
    response, secure = RedirectResponse(_own_page(then), 303), request.url.scheme == "https"
    cookie = await begin_session(archive, account)
    response.set_cookie(SESSION_COOKIE, cookie, SESSION_SECONDS, secure=secure, httponly=True, samesite="lax")
    return response


@router.post("/logout")
async def log_out(visit: Viewer) -> Response:
    await end_session(visit.archive, visit.request.cookies[SESSION_COOKIE])
    response = visit.done("/login")
    response.delete_cookie(SESSION_COOKIE)
    return response


@router.get("/language")
async def choose_language(code: str = "", then: str = "/") -> Response:
    response = RedirectResponse(_own_page(then), 303)
    if code in LANGUAGES:
        response.set_cookie(LANGUAGE_COOKIE, code, 365 * 86_400, httponly=True, samesite="lax")
    return response
