"""Uploads and downloads."""

from hashlib import sha256
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Response
from starlette.datastructures import UploadFile

from jalon.errors import InputError
from jalon.exports.preselection import preselected_options
from jalon.exports.registry import FORMATS
from jalon.key_values import flags_as_fields, read_pairs, typed_pairs
from jalon.readers.options import Hints, read_hints
from jalon.translation import _, ngettext
from jalon_office.queries.downloads import exported, job_crs, log_file
from jalon_office.queries.importing import import_uploads, latest_imports, upload_preview
from jalon_office.storage import uploads
from jalon_office.web.attachment import attachment
from jalon_office.web.posting import upload_limits
from jalon_office.web.remarks import translated
from jalon_office.web.request import PageRequest, Surveyor, Viewer

router = APIRouter(prefix="/jobs/{job}/files")

_GRADES = ("1", "2", "3", "5")


class _Stated(NamedTuple):
    """What the surveyor says of the files, as typed."""

    grade: str
    assume: str

    def hints(self) -> Hints:
        if self.grade and self.grade not in _GRADES:
            raise InputError(_("The class of given points is 1, 2, 3 or 5."))
        return read_hints(int(self.grade) if self.grade else None, typed_pairs(self.assume))


@router.get("")
async def files_page(page_request: Viewer) -> Response:
    return await _files(page_request)


@router.post("")
async def upload(page_request: Surveyor) -> Response:
    stated = _Stated(page_request.text("grade"), page_request.text("assume"))
    try:
        stated.hints()
        files = await _posted(page_request)
    except InputError as error:
        return await _files(page_request, 400, error=str(error))
    token = await uploads.hold(page_request.office_store, page_request.account.name, page_request.job, files)
    return page_request.done(page_request.url("files/preview", upload=token, **stated._asdict()))


@router.get("/preview")
async def preview(
    page_request: Surveyor, upload: str = "", grade: str = "", assume: str = "", page: int = 1
) -> Response:
    if not (files := await _waiting(page_request, upload)):
        return await _files(page_request, 404, error=_gone())
    try:
        return await _preview(page_request, upload, files, _Stated(grade, assume), page)
    except InputError as error:
        return await _preview(page_request, upload, files, _Stated("", ""), page, str(error))


@router.post("/import")
async def confirm(page_request: Surveyor) -> Response:
    stated, author = _Stated(page_request.text("grade"), page_request.text("assume")), page_request.account.name
    try:
        hints = stated.hints()
    except InputError as error:
        raise InputError(_for_form(str(error))) from None
    if not (files := await _waiting(page_request, page_request.text("upload"), take=True)):
        return await _files(page_request, 409, error=_gone())
    try:
        count = await page_request.worker_pool.act_aside(
            page_request.job, import_uploads, author, files, hints, page_request.text("seen")
        )
    except InputError as error:
        token = await uploads.hold(page_request.office_store, author, page_request.job, files)
        return await _preview(page_request, token, files, stated, 1, str(error))
    text = ngettext("Imported {count} entry.", "Imported {count} entries.", count)
    return page_request.done(page_request.url("files"), text.format(count=count))


@router.post("/discard")
async def discard(page_request: Surveyor) -> Response:
    await _waiting(page_request, page_request.text("upload"), take=True)
    return page_request.done(page_request.url("files"))


@router.get("/log")
async def download_log(page_request: Viewer) -> Response:
    return attachment(
        await page_request.worker_pool.act_aside(page_request.job, log_file), page_request.job_name, "-log.json"
    )


@router.get("/export/{name}")
async def download(page_request: Viewer, name: str, noted: str = "") -> Response:
    """Sends an export. One with notices shows them first; `noted` says which ones the reader has seen."""
    if (chosen := next((form for form in FORMATS if form.name == name), None)) is None:
        raise HTTPException(404)
    asked = page_request.request.query_params
    options = [f"{option.key}={value}" for option in chosen.options() if (value := asked.get(option.key, "").strip())]
    try:
        values = read_pairs(options, chosen.options(), "--set")
        content, notices = await page_request.worker_pool.ask_aside(
            page_request.job, exported, page_request.job_name, chosen, options
        )
    except InputError as error:
        return await _files(page_request, 400, error=f"{_(chosen.title)}: {error}")
    if notices and noted != (mark := sha256(ascii(notices).encode()).hexdigest()[:16]):
        link = page_request.url(f"files/export/{name}", noted=mark, **values)
        notices = [_for_form(notice) for notice in notices]
        return page_request.page("export_notices.html", title=_(chosen.title), notices=notices, link=link)
    return attachment(content, page_request.job_name, chosen.extensions[0])


async def _files(page_request: PageRequest, status: int = 200, error: str | None = None) -> Response:
    imports = await page_request.ask(latest_imports)
    crs, locale_name = await page_request.ask(job_crs), page_request.request.headers.get("accept-language", "")
    formats = [(form, preselected_options(form.name, crs, locale_name)) for form in FORMATS]
    return page_request.page(
        "files.html",
        status,
        error=error and _for_form(error),
        formats=formats,
        imports=imports,
        grades=_GRADES,
        limits=upload_limits(),
    )


async def _preview(
    page_request: PageRequest,
    token: str,
    files: list[uploads.Upload],
    stated: _Stated,
    page: int,
    error: str | None = None,
) -> Response:
    seen = await page_request.worker_pool.ask_aside(
        page_request.job, upload_preview, token, files, stated.hints(), page
    )
    seen, error = seen._replace(remarks=[_for_form(remark) for remark in seen.remarks]), error and _for_form(error)
    values = {"seen": seen, "token": token, "minutes": uploads.MINUTES, **stated._asdict()}
    return page_request.page("import_preview.html", 409 if error else 200, error=error, **values)


def _for_form(message: str) -> str:
    labels = {"--assume": _("Assume"), "--class": _("Class of given points"), "--set": _("Options")}
    return flags_as_fields(translated(message), labels)


async def _waiting(page_request: PageRequest, token: str, *, take: bool = False) -> list[uploads.Upload]:
    account = page_request.account.name
    return await uploads.waiting(page_request.office_store, account, page_request.job, token, take=take)


async def _posted(page_request: PageRequest) -> list[uploads.Upload]:
    parts = [part for part in page_request.form.getlist("files") if isinstance(part, UploadFile) and part.filename]
    if not parts:
        raise InputError(_("Choose one or more files."))
    if len(parts) > uploads.MOST_FILES or sum(part.size or 0 for part in parts) > uploads.MOST_MEGABYTES * 1_000_000:
        raise InputError(upload_limits())
    return [uploads.Upload(uploads.plain_name(part.filename or ""), await part.read()) for part in parts]


def _gone() -> str:
    return _("This upload is no longer waiting: it was imported, discarded or replaced, or it has expired.")
