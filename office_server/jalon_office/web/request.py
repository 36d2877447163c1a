"""A request of someone who has logged in. A handler that takes one is protected by role and against forgery."""

from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from typing import Annotated, Concatenate, ParamSpec, TypeVar
from urllib.parse import quote, urlencode

from fastapi import Depends, HTTPException, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from starlette.datastructures import FormData

from jalon.translation import _
from jalon_office.auth.accounts import Account
from jalon_office.auth.job_limits import job_limits, usable_jobs
from jalon_office.auth.sessions import find_session
from jalon_office.compute.live_job import LiveJob
from jalon_office.compute.worker_pool import WorkerPool
from jalon_office.storage.office_store import OfficeStore
from jalon_office.web.posting import FORM, UPLOAD, carries_token, posted_form
from jalon_office.web.rendering import NOTICE_COOKIE, render

P = ParamSpec("P")
T = TypeVar("T")

SESSION_COOKIE = "jalon_session"
_LONGEST_NOTICE = 300


class NotLoggedInError(Exception):
    pass


@dataclass
class PageRequest:
    """A logged-in request. `job` and `job_name` are set under /jobs/{job}, and `form` holds what was posted."""

    request: Request
    office_store: OfficeStore
    worker_pool: WorkerPool
    account: Account
    csrf: str
    form: FormData
    job: bytes = b""
    job_name: str = ""
    # Whether the account is limited to some jobs.
    limited: bool = False

    def url(self, page: str = "", **query: object) -> str:
        """A page of this job."""
        asked = urlencode({key: value for key, value in query.items() if value not in (None, "")})
        return f"/jobs/{self.job.hex()}{'/' if page else ''}{page}{'?' if asked else ''}{asked}"

    def text(self, field: str) -> str:
        """A field of the form, without the blanks around it."""
        value = self.form.get(field)
        return value.strip() if isinstance(value, str) else ""

    def page(self, template: str, status: int = 200, /, **values: object) -> HTMLResponse:
        return render(self.request, template, status, **values)

    def done(self, url: str, notice: str = "") -> RedirectResponse:
        """Ends a form. The next page shows `notice`."""
        response = RedirectResponse(url, 303)
        if notice:
            shown = notice if len(notice) <= _LONGEST_NOTICE else notice[: _LONGEST_NOTICE - 1] + "…"
            response.set_cookie(NOTICE_COOKIE, quote(shown, safe=""), max_age=60, httponly=True, samesite="strict")
        return response

    async def usable_jobs(self) -> dict[str, bytes]:
        """The id of each job that this account may use, by name. Pages list and reach other jobs only through this."""
        return await usable_jobs(self.office_store, self.account)

    async def ask(self, question: Callable[Concatenate[LiveJob, P], T], *given: P.args, **named: P.kwargs) -> T:
        return await self.worker_pool.ask(self.job, question, *given, **named)

    async def act(
        self, action: Callable[Concatenate[LiveJob, P], Awaitable[T]], *given: P.args, **named: P.kwargs
    ) -> T:
        return await self.worker_pool.act(self.job, action, *given, **named)


def _as(role: str) -> Callable[[Request], AsyncIterator[PageRequest]]:
    async def admit(request: Request) -> AsyncIterator[PageRequest]:
        office_store, cookie = request.app.state.office_store, request.cookies.get(SESSION_COOKIE)
        if not cookie or (session := await find_session(office_store, cookie)) is None:
            raise NotLoggedInError
        page_request = request.state.page_request = PageRequest(
            request, office_store, request.app.state.worker_pool, *session, FormData()
        )
        page_request.limited = session.account.name in await job_limits(office_store)
        if not page_request.account.may(role):
            raise HTTPException(403, _("Your role does not allow this."))
        if (job := request.path_params.get("job")) is not None:
            # A job beyond the account's limit is answered like one that does not exist.
            names = {known.hex(): name for name, known in (await page_request.usable_jobs()).items()}
            if job not in names:
                raise HTTPException(404, _("The office has no such job."))
            page_request.job, page_request.job_name = bytes.fromhex(job), names[job]
        if request.method in ("GET", "HEAD"):
            yield page_request
            return
        uploads = "/restore-job", page_request.url("files"), page_request.url("crews/sync-file")
        async with posted_form(request, UPLOAD if request.url.path in uploads else FORM) as page_request.form:
            if not carries_token(page_request.form, page_request.csrf):
                raise HTTPException(403, _("This form is out of date. Go back, reload the page and try again."))
            yield page_request

    return admit


Viewer = Annotated[PageRequest, Depends(_as("viewer"))]
Surveyor = Annotated[PageRequest, Depends(_as("surveyor"))]
Administrator = Annotated[PageRequest, Depends(_as("administrator"))]
