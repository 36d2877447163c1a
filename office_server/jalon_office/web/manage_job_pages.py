"""Renaming, archiving and restoring a job, and starting a new one from it."""

import asyncio
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Response
from starlette.datastructures import UploadFile

from jalon.errors import InputError
from jalon.translation import _
from jalon_office.jobs import archived_jobs, create_job, rename_job, set_archived
from jalon_office.queries.next_job import carried_over, left_out
from jalon_office.restore_job import restore_job
from jalon_office.storage.uploads import plain_name
from jalon_office.web.request import PageRequest, Surveyor

router = APIRouter()


def _unlimited(page_request: Surveyor) -> PageRequest:
    # A limited account could not open a job that it made, and would learn other jobs' names from refusals.
    if page_request.limited:
        raise HTTPException(403, _("An account that is limited to some jobs cannot do this."))
    return page_request


UnlimitedSurveyor = Annotated[PageRequest, Depends(_unlimited)]


@router.get("/jobs/{job}/manage")
async def manage_page(page_request: UnlimitedSurveyor) -> Response:
    return await _manage(page_request)


@router.post("/jobs/{job}/rename")
async def rename(page_request: UnlimitedSurveyor) -> Response:
    try:
        await rename_job(page_request.office_store, page_request.job, page_request.text("name"))
    except InputError as error:
        return await _manage(page_request, str(error))
    return page_request.done(page_request.url("manage"), _("The job is renamed. Its crews go on syncing."))


@router.post("/jobs/{job}/archive")
async def archive(page_request: UnlimitedSurveyor) -> Response:
    await set_archived(page_request.office_store, page_request.job, archived=True)
    return page_request.done("/", _("The job is archived."))


@router.post("/jobs/{job}/unarchive")
async def unarchive(page_request: UnlimitedSurveyor) -> Response:
    await set_archived(page_request.office_store, page_request.job, archived=False)
    return page_request.done("/", _("The job is back in the list."))


@router.post("/jobs/{job}/next-job")
async def next_job(page_request: UnlimitedSurveyor) -> Response:
    try:
        carried = await page_request.ask(carried_over, page_request.job_name)
        job = await create_job(page_request.office_store, page_request.text("new"), (), carried)
    except InputError as error:
        return await _manage(page_request, str(error))
    return page_request.done(f"/jobs/{job.hex()}", " ".join([_("The job is created."), *carried.notices]))


@router.post("/restore-job")
async def restore(page_request: UnlimitedSurveyor) -> Response:
    upload = page_request.form.get("file")
    if not isinstance(upload, UploadFile) or not upload.filename:
        raise InputError(_("Choose a crew's job file."))
    with TemporaryDirectory() as scratch:
        file = Path(scratch, "upload.jalon")
        await asyncio.to_thread(file.write_bytes, await upload.read())
        restored = await restore_job(
            page_request.office_store, file, page_request.text("name"), plain_name(upload.filename)
        )
    return page_request.done(f"/jobs/{restored.job.hex()}", " ".join(restored.notices))


async def _manage(page_request: PageRequest, error: str | None = None) -> Response:
    archived = page_request.job in await archived_jobs(page_request.office_store)
    notices = await page_request.ask(left_out)
    return page_request.page("manage_job.html", 400 if error else 200, error=error, archived=archived, left_out=notices)
