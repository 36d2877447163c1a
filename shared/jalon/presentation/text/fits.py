"""The words and figures of a session's local fit."""

from jalon.engine.result import FitResult
from jalon.presentation.status import check_text
from jalon.presentation.text.results import angle_text, number_text
from jalon.translation import _


def fit_text(fit: FitResult, unit: str) -> str:
    """A fit's entry, with its shift, rotation and scale."""
    entry = f"fit {fit.session} {fit.method}"
    if fit.shift is None:
        return entry
    east, north, height = (number_text(metres, sign="+") or "–" for metres in (*fit.shift, fit.height_shift))
    text = _("{entry}: east {east}, north {north}, height {height}, rotation {rotation}, scale {ppm} ppm")
    rotation, ppm = angle_text(fit.rotation, unit), round((fit.scale - 1) * 1e6)
    return text.format(entry=entry, east=east, north=north, height=height, rotation=rotation, ppm=ppm)


def fit_headings() -> tuple[str, ...]:
    return _("Point"), ">" + _("East"), ">" + _("North"), ">" + _("Height"), _("Check")


def fit_rows(fit: FitResult) -> list[tuple[str, ...]]:
    """The residuals in metres. A point that the fit does not use is in brackets, and one used up has no verdict."""
    return [
        (
            point if used else f"({point})",
            *(number_text(metres, sign="+") for metres in (east, north, height)),
            "" if ok and used and fit.status != "ok" else check_text(ok),
        )
        for point, east, north, height, used, ok in fit.residuals
    ]
