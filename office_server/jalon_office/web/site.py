"""All the pages as one application, with what holds for each of them: language, headers and errors."""

import logging
import mimetypes
import re
from pathlib import Path
from urllib.parse import urlencode

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse
from fastapi.staticfiles import StaticFiles
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from jalon.errors import InputError
from jalon.journal.errors import StoreError
from jalon.translation import ENGLISH, LANGUAGES, _, speaking
from jalon_office.compute.worker_pool import WorkerPool
from jalon_office.storage.office_store import OfficeStore
from jalon_office.web import (
    account_pages,
    adjustment_page,
    consolidation_pages,
    crew_pages,
    entry_pages,
    file_pages,
    jobs_pages,
    login,
    manage_job_pages,
    map_page,
    mutation_page,
    point_pages,
    sign_off_page,
    trip_page,
)
from jalon_office.web.address import came_by_https
from jalon_office.web.rendering import render
from jalon_office.web.request import NotLoggedInError

log = logging.getLogger(__name__)

_PAGES = [
    login,
    jobs_pages,
    manage_job_pages,
    account_pages,
    crew_pages,
    map_page,
    point_pages,
    trip_page,
    mutation_page,
    file_pages,
    adjustment_page,
    consolidation_pages,
    entry_pages,
    sign_off_page,
]
_HEADERS = {
    "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}
# Python takes types from Windows' registry, which may call a script plain text. Browsers then refuse it.
_STATIC_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def create_site(office_store: OfficeStore, worker_pool: WorkerPool) -> FastAPI:
    site = FastAPI(openapi_url=None)
    site.state.office_store, site.state.worker_pool = office_store, worker_pool
    for page in _PAGES:
        site.include_router(page.router)
    for suffix, media_type in _STATIC_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    site.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for fault in (NotLoggedInError, HTTPException, RequestValidationError, InputError, StoreError):
        site.add_exception_handler(fault, _refuse)
    site.add_middleware(_EveryPage)
    return site


class _EveryPage:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, started = Request(scope), False

        async def with_headers(message: Message) -> None:
            nonlocal started
            if message["type"] == "http.response.start":
                started = True
                if came_by_https(request):
                    message["headers"] = [
                        (name, value + b"; Secure" * (name == b"set-cookie")) for name, value in message["headers"]
                    ]
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        with speaking(_language(request)):
            try:
                await self._app(scope, receive, with_headers)
            except Exception:
                if started:
                    raise
                log.exception("%s %r failed", request.method, scope["path"])
                cause = _("Something went wrong in the office. Its log has the cause.")
                await render(request, "refused.html", 500, error=cause)(scope, receive, with_headers)


def _language(request: Request) -> str:
    accepted = re.findall(r"(?:^|,)\s*([a-z]+)", request.headers.get("accept-language", "").lower())
    return next(
        (code for code in (request.cookies.get(login.LANGUAGE_COOKIE), *accepted) if code and code in LANGUAGES),
        ENGLISH,
    )


async def _refuse(request: Request, fault: Exception) -> Response:
    match fault:
        case NotLoggedInError():
            then = f"{request.url.path}?{request.url.query}".rstrip("?") if request.method == "GET" else "/"
            return RedirectResponse("/login" if then == "/" else f"/login?{urlencode({'then': then})}", 303)
        case HTTPException(status_code=404, detail="Not Found"):
            status, cause = 404, _("There is no such page.")
        case HTTPException(status_code=405):
            status, cause = 405, _("This address cannot be understood.")
        case HTTPException():
            status, cause = fault.status_code, fault.detail
        case InputError():
            status, cause = 400, str(fault)
        case StoreError():
            log.error("%s", fault)
            status, cause = 503, _("The office cannot reach its data just now. Its log has the cause.")
        case _:
            status, cause = 400, _("This address cannot be understood.")
    response = render(request, "refused.html", status, error=cause)
    if isinstance(fault, HTTPException):
        response.headers.update(fault.headers or {})
    return response
