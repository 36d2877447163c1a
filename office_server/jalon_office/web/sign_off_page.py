"""Signing a job off."""

from hashlib import sha256

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import PlainTextResponse

from jalon.errors import InputError
from jalon.exports.preselection import preselected_options
from jalon.exports.registry import FORMATS
from jalon.jobs import decisions
from jalon.key_values import flags_as_fields, read_pairs
from jalon.translation import _
from jalon_office.queries.consolidation import decide
from jalon_office.queries.downloads import exported_as_signed, job_crs
from jalon_office.queries.sign_off import approved_list, keep_signed, recall_signed, sign, signing, standing_sign_off
from jalon_office.web.attachment import attachment
from jalon_office.web.remarks import translated
from jalon_office.web.request import PageRequest, Surveyor, Viewer

router = APIRouter(prefix="/jobs/{job}/sign-off")


@router.get("")
async def sign_off_page(page_request: Viewer) -> Response:
    return await _page(page_request)


@router.post("")
async def sign_off(page_request: Surveyor) -> Response:
    reservation = page_request.text("reservation")
    try:
        kept = await page_request.act(sign, page_request.account.name, page_request.text("digest"), reservation)
    except InputError as error:
        return await _page(page_request, str(error))
    await keep_signed(page_request.office_store, page_request.job_name, *kept)
    return page_request.done(page_request.url("sign-off"))


@router.post("/undo")
async def take_back(page_request: Surveyor) -> Response:
    said = await page_request.act(decide, decisions.undo, page_request.account.name, page_request.text("ref"))
    return page_request.done(page_request.url("sign-off"), said)


@router.get("/entries")
async def approved(page_request: Viewer, ref: str) -> Response:
    listed = await page_request.act(approved_list, ref)
    return PlainTextResponse(listed, headers={"content-disposition": f'attachment; filename="approved-{ref}.txt"'})


@router.get("/export/{name}")
async def download(page_request: Viewer, name: str, ref: str, noted: str = "") -> Response:
    """Sends an export as signed. One with notices shows them first; `noted` says which ones the reader has seen."""
    if (chosen := next((form for form in FORMATS if form.name == name), None)) is None:
        raise HTTPException(404)
    asked, labels = page_request.request.query_params, {"--set": _("Options")}
    options = [f"{option.key}={value}" for option in chosen.options() if (value := asked.get(option.key, "").strip())]
    try:
        values = read_pairs(options, chosen.options(), "--set")
        signed = await page_request.ask(standing_sign_off, ref)
        job_name, kept = await recall_signed(page_request.office_store, page_request.job_name, signed)
        content, notices = await page_request.worker_pool.act_aside(
            page_request.job, exported_as_signed, job_name, chosen, options, signed, kept
        )
    except InputError as error:
        return await _page(page_request, flags_as_fields(f"{_(chosen.title)}: {translated(str(error))}", labels))
    if notices and noted != (mark := sha256(ascii(notices).encode()).hexdigest()[:16]):
        link = page_request.url(f"sign-off/export/{name}", ref=ref, noted=mark, **values)
        notices = [flags_as_fields(translated(notice), labels) for notice in notices]
        return page_request.page("export_notices.html", title=_(chosen.title), notices=notices, link=link)
    return attachment(content, job_name, f"-{'signed' if kept else 'recomputed'}-{ref}{chosen.extensions[0]}")


async def _page(page_request: PageRequest, error: str | None = None) -> Response:
    crs, locale_name = await page_request.ask(job_crs), page_request.request.headers.get("accept-language", "")
    return page_request.page(
        "sign_off.html",
        400 if error else 200,
        error=error,
        state=await page_request.ask(signing),
        reservation=page_request.text("reservation"),
        formats=[(form, preselected_options(form.name, crs, locale_name)) for form in FORMATS],
    )
