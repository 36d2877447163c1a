"""A response that the browser saves as a file."""

import re
from urllib.parse import quote

from fastapi import Response


def attachment(content: bytes, job_name: str, ending: str) -> Response:
    name = (re.sub(r"[^\w .()-]", "_", job_name).strip(" .")[:60] or "job") + ending
    plain = re.sub(r"[^ -~]", "_", name)
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    kind = "application/json" if ending.endswith(".json") else "application/octet-stream"
    return Response(content, media_type=kind, headers={"content-disposition": disposition})
