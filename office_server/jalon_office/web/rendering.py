"""Turns a template into a page. Every value is escaped."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import unquote

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from jalon.presentation.status import SIGNS, point_status, tone_of
from jalon.presentation.text.mistakes import exposure_label, exposure_legend
from jalon.presentation.text.results import class_text, height_legend, height_text, listed, mark_check_text, number_text
from jalon.translation import LANGUAGES, _, language, ngettext, pgettext
from jalon_office.web.remarks import translated

NOTICE_COOKIE = "jalon_notice"


def _moment(seconds: int | None) -> Markup:
    """A time in UTC, which the page's script turns into the reader's own."""
    try:
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)  # type: ignore[arg-type]
    except (OverflowError, TypeError):
        return Markup("–")
    return Markup('<time datetime="{}">{} UTC</time>').format(moment.isoformat(), f"{moment:%Y-%m-%d %H:%M}")


_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {"_": _, "ngettext": ngettext, "pgettext": pgettext, "language": language, "LANGUAGES": LANGUAGES}
_TEMPLATES.globals |= {"point_status": point_status, "tone_of": tone_of, "SIGNS": SIGNS}
_TEMPLATES.globals |= {"exposure_legend": exposure_legend, "height_legend": height_legend}
_TEMPLATES.filters |= {"exposure_label": exposure_label, "height_text": height_text, "check_text": mark_check_text}
_TEMPLATES.filters |= {"moment": _moment, "metres": number_text, "class_text": class_text, "listed": listed}


def render(request: Request, template: str, status: int = 200, /, **values: object) -> HTMLResponse:
    """Renders a page. It shows `error` as a refusal, and once the notice that the last form left."""
    notice = unquote(request.cookies.get(NOTICE_COOKIE, ""))
    given = {
        "request": request,
        "page_request": getattr(request.state, "page_request", None),
        "notice": notice,
        "error": None,
    }
    if isinstance(error := values.get("error"), str):
        values["error"] = translated(error)
    response = HTMLResponse(_TEMPLATES.get_template(template).render(given | values), status)
    if notice:
        response.delete_cookie(NOTICE_COOKIE)
    return response
