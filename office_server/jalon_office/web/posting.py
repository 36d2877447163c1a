"""Reads a posted form, within bounds of size and time."""

import asyncio
import hmac
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

from fastapi import Request
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import Message

from jalon.translation import _
from jalon_office.storage.uploads import MOST_FILES, MOST_MEGABYTES


class Bounds(NamedTuple):
    size: int
    seconds: float
    fields: int
    files: int


LOGIN = Bounds(32 * 2**10, 30, 10, 0)
# Separating a point posts a field for each of its entries.
FORM = Bounds(2**20, 60, 20_000, 0)
# The files, and the form around them.
UPLOAD = Bounds((MOST_MEGABYTES + 1) * 2**20, 900, 100, 1000)
SILENCE_SECONDS = 30.0

# No store or page can hold these.
_NOT_TEXT = re.compile(r"[\x00\ud800-\udfff]")


@asynccontextmanager
async def posted_form(request: Request, bounds: Bounds) -> AsyncIterator[FormData]:
    """The posted form. Its uploaded files are gone afterwards."""
    form = await _read(request, bounds)
    try:
        if any(_NOT_TEXT.search(v if isinstance(v, str) else v.filename or "") for _key, v in form.multi_items()):
            raise HTTPException(400, _("The form holds a control character."))
        yield form
    finally:
        await form.close()


def upload_limits() -> str:
    text = _("One upload takes up to {files} files, of {megabytes} MB in all.")
    return text.format(files=MOST_FILES, megabytes=MOST_MEGABYTES)


def carries_token(form: FormData, token: str) -> bool:
    given = form.get("csrf")
    return bool(token) and isinstance(given, str) and hmac.compare_digest(given.encode(), token.encode())


async def _read(request: Request, bounds: Bounds) -> FormData:
    size = 0

    async def receive() -> Message:
        nonlocal size
        async with asyncio.timeout(SILENCE_SECONDS):
            message = await request.receive()
        size += len(message.get("body", b""))
        if size > bounds.size:
            raise _too_large(bounds)
        return message

    if int(request.headers.get("content-length", 0)) > bounds.size:
        raise _too_large(bounds)
    try:
        async with asyncio.timeout(bounds.seconds):
            return await Request(request.scope, receive).form(max_files=bounds.files, max_fields=bounds.fields)
    except TimeoutError:
        raise HTTPException(408, _("The form took too long to arrive."), {"connection": "close"}) from None
    except (ClientDisconnect, HTTPException, ValueError) as fault:
        if isinstance(fault, HTTPException) and fault.status_code == 413:
            raise
        raise HTTPException(400, _("The form is damaged, or has too many fields or files.")) from None


def _too_large(bounds: Bounds) -> HTTPException:
    return HTTPException(413, upload_limits() if bounds.files else _("The form is too large."))
