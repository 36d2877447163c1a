"""The map."""

import asyncio
import gzip

from fastapi import APIRouter, Response

from jalon_office.queries.map_features import packed_features
from jalon_office.web.request import Viewer

router = APIRouter()


@router.get("/jobs/{job}/map")
async def map_page(page_request: Viewer) -> Response:
    return page_request.page("map.html")


@router.get("/jobs/{job}/map-features")
async def map_features(page_request: Viewer, held: str = "") -> Response:
    packed = await page_request.ask(packed_features, held)
    if packed is None:
        return Response(status_code=204)
    if "gzip" in page_request.request.headers.get("accept-encoding", ""):
        return Response(packed, media_type="application/json", headers={"content-encoding": "gzip"})
    return Response(await asyncio.to_thread(gzip.decompress, packed), media_type="application/json")
