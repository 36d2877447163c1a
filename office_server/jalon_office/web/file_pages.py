"""Uploads and downloads."""

import re
from hashlib import sha256
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Response
from starlette.datastructures import UploadFile

from jalon.errors import InputError
from jalon.formats.wording import status_text
from jalon.jobs.exporting import FORMATS
from jalon.translation import _, ngettext
from jalon_office import uploads
from jalon_office.questions.downloads import exported, log_file
from jalon_office.questions.importing import import_uploads, latest_imports, outlook
from jalon_office.web.visit import Surveyor, Viewer, Visit

router = APIRouter(prefix="/jobs/{job}/files")

_GRADES = ("1", "2", "3", "5")


@router.get("")
async def files_page(visit: Viewer) -> Response:
    return await _files(visit)


@router.post("")
async def upload(visit: Surveyor) -> Response:
    try:
        grade, files = _grade(visit.text("grade")), await _posted(visit)
    except InputError as error:
        return await _files(visit, 400, error=str(error))
    token = await uploads.hold(visit.archive, visit.account.name, visit.job, files)
    return visit.done(visit.url("files/preview", upload=token, grade=grade))


@router.get("/preview")
async def preview(visit: Surveyor, upload: str = "", grade: str = "", page: int = 1) -> Response:
    if not (files := await uploads.waiting(visit.archive, visit.account.name, visit.job, upload)):
        return await _files(visit, 404, error=_gone())
    return await _preview(visit, upload, files, _grade(grade), page)


@router.post("/import")
async def confirm(visit: Surveyor) -> Response:
    grade, author = _grade(visit.text("grade")), visit.account.name
    if not (files := await uploads.waiting(visit.archive, author, visit.job, visit.text("upload"), take=True)):
        return await _files(visit, 409, error=_gone())
    try:
        count = await visit.act(import_uploads, author, files, grade, visit.text("seen"))
    except InputError as error:
        token = await uploads.hold(visit.archive, author, visit.job, files)
        return await _preview(visit, token, files, grade, 1, str(error))
    text = ngettext("Imported {count} entry.", "Imported {count} entries.", count)
    return visit.done(visit.url("files"), text.format(count=count))


@router.post("/discard")
async def discard(visit: Surveyor) -> Response:
    await uploads.waiting(visit.archive, visit.account.name, visit.job, visit.text("upload"), take=True)
    return visit.done(visit.url("files"))


@router.get("/log")
async def download_log(visit: Viewer) -> Response:
    return _attachment(await visit.act(log_file), visit.job_name, "-log.json")


@router.get("/export/{name}")
async def download(visit: Viewer, name: str, noted: str = "") -> Response:
    """An export with notices shows them first. `noted` says which ones the reader has seen."""
    if (chosen := next((own for own in FORMATS if own.name == name), None)) is None:
        raise HTTPException(404)
    try:
        content, notices = await visit.ask(exported, visit.job_name, chosen)
    except InputError as error:
        return await _files(visit, 400, error=f"{_(chosen.title)}: {error}")
    if notices and noted != (mark := sha256(ascii(notices).encode()).hexdigest()[:16]):
        link = visit.url(f"files/export/{name}", noted=mark)
        return visit.page("export_notices.html", title=_(chosen.title), notices=notices, link=link)
    return _attachment(content, visit.job_name, chosen.extensions[0])


async def _files(visit: Visit, status: int = 200, error: str | None = None) -> Response:
    imports = await visit.ask(latest_imports)
    return visit.page(
        "files.html", status, error=error, formats=FORMATS, imports=imports, grades=_GRADES, limits=_limits()
    )


async def _preview(
    visit: Visit, token: str, files: list[uploads.Upload], grade: int | None, page: int, error: str | None = None
) -> Response:
    seen = await visit.ask(outlook, token, files, grade, page)
    values = {"seen": seen, "token": token, "grade": grade or "", "minutes": uploads.MINUTES}
    return visit.page("import_preview.html", 409 if error else 200, error=error, status_text=status_text, **values)


async def _posted(visit: Visit) -> list[uploads.Upload]:
    parts = [part for part in visit.form.getlist("files") if isinstance(part, UploadFile) and part.filename]
    if not parts:
        raise InputError(_("Choose one or more files."))
    if len(parts) > uploads.MOST_FILES or sum(part.size or 0 for part in parts) > uploads.MOST_MEGABYTES * 1_000_000:
        raise InputError(_limits())
    return [uploads.Upload(uploads.plain_name(part.filename or ""), await part.read()) for part in parts]


def _grade(text: str) -> int | None:
    if text and text not in _GRADES:
        raise InputError(_("The class of given points is 1, 2, 3 or 5."))
    return int(text) if text else None


def _limits() -> str:
    text = _("One upload takes up to {files} files, of {megabytes} MB in all.")
    return text.format(files=uploads.MOST_FILES, megabytes=uploads.MOST_MEGABYTES)


def _gone() -> str:
    return _("This upload is no longer waiting: it was imported, discarded or replaced, or it has expired.")


def _attachment(content: bytes, job_name: str, ending: str) -> Response:
    name = (re.sub(r"[^\w .()-]", "_", job_name).strip(" .")[:60] or "job") + ending
    plain = re.sub(r"[^ -~]", "_", name)
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    kind = "application/json" if ending.endswith(".json") else "application/octet-stream"
    return Response(content, media_type=kind, headers={"content-disposition": disposition})
