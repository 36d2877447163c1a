"""A result as JSON: metres and gon, unrounded, with null for what is unknown or infinite."""

import math
from typing import Any

from jalon.engine.result import (
    CheckResult,
    Exposure,
    Finding,
    FitResult,
    LineResult,
    MutationResult,
    PointResult,
    Result,
    SetupResult,
    TapeResult,
)
from jalon.geometry.angles import GON
from jalon.geometry.ellipse import Ellipse
from jalon.presentation.text.results import finding_text
from jalon.translation import ENGLISH, speaking
from jalon.version import PROGRAM

_OF_LINES = ("taped", "computed", "phi", "psi", "f", "v", "ok", "reduced", "blind")
_OF_OUTLINES = ("code", "closed", "length", "area", "accepted")
_OF_PARCELS = ("area", "perimeter", "accepted", "registered")
_OF_CHAINS = ("computed", "misclosure", "limit", "ok")
_OF_MARKS = (
    "point",
    "east",
    "north",
    "height",
    "distance",
    "limit",
    "ok",
    "reason",
    "in_doubt",
    "height_limit",
    "height_ok",
    "lands_on",
)
_OF_SIGHTS = ("distance", "height", "metres", "limit", "ok", "used")


@speaking(ENGLISH)
def result_json(result: Result) -> dict[str, Any]:
    return {
        "points": {point: _point(found) for point, found in result.points.items()},
        "undetermined": list(result.undetermined),
        "lines": list(map(_line, result.lines)),
        "tapes": list(map(_tape, result.tapes)),
        "traverses": [
            {
                "name": traverse.name,
                "route": list(traverse.route),
                "length": traverse.length,
                "angular_misclosure": gon(traverse.angular_misclosure),
                "angular_limit": gon(traverse.angular_limit),
                "east_misclosure": traverse.east_misclosure,
                "north_misclosure": traverse.north_misclosure,
                "linear_limit": traverse.linear_limit,
                "ok": traverse.ok,
            }
            for traverse in result.traverses
        ],
        "parcels": {
            name: {key: getattr(parcel, key) for key in _OF_PARCELS} for name, parcel in result.parcels.items()
        },
        "mutations": {name: _mutation(mutation) for name, mutation in result.mutations.items()},
        "outlines": {
            name: {"corners": [corner.id for corner in outline.corners]}
            | {key: getattr(outline, key) for key in _OF_OUTLINES}
            for name, outline in result.outlines.items()
        },
        "chains": [
            {"route": list(chain.route), "walls": list(chain.walls)}
            | {key: getattr(chain, key) for key in _OF_CHAINS}
            | {"unchecked": [{"from": start, "to": end, "corner": corner} for start, end, corner in chain.unchecked]}
            for chain in result.chains
        ],
        "setups": list(map(_setup, result.setups)),
        "checks": list(map(_mark, result.checks)),
        **({"fits": {session: _fit(fit) for session, fit in result.fits.items()}} if result.fits else {}),
        "findings": list(map(finding_json, result.findings)),
        "generator": PROGRAM,
    }


def gon(angle: float | None) -> float | None:
    return None if angle is None else angle / GON


def finding_json(finding: Finding) -> dict[str, Any]:
    return {"kind": finding.kind, "points": list(finding.points), "text": finding_text(finding)}


def class_json(grade: float) -> float:
    return int(grade) if grade == int(grade) else grade


def ellipse_json(ellipse: Ellipse | None) -> dict[str, float | None] | None:
    if ellipse is None:
        return None
    major = ellipse.major if math.isfinite(ellipse.major) else None
    return {"major": major, "minor": ellipse.minor, "bearing": gon(ellipse.bearing)}


def _line(line: LineResult) -> dict[str, Any]:
    return {"from": line.start, "to": line.end} | {key: getattr(line, key) for key in _OF_LINES}


def _tape(tape: TapeResult) -> dict[str, Any]:
    return {
        "from": tape.start,
        "to": tape.end,
        "measured": tape.measured,
        "reduced": tape.reduced,
        "computed": tape.computed,
        "limit": tape.limit,
        "ok": tape.ok,
        "blamed": tape.blamed,
    }


def _fit(fit: FitResult) -> dict[str, Any]:
    east, north = fit.shift or (None, None)
    return {
        "method": fit.method,
        "status": fit.status,
        "shift": {"east": east, "north": north, "height": fit.height_shift},
        "rotation": gon(fit.rotation),
        "scale": fit.scale,
        "residuals": [residual._asdict() for residual in fit.residuals],
    }


def _mutation(mutation: MutationResult) -> dict[str, Any]:
    return {
        "old": dict(mutation.old),
        "new": dict(mutation.new),
        "parts": [{"from": part.source, "to": part.target, "area": part.area} for part in mutation.parts],
        "rounding": None if mutation.unmeasured else mutation.rounding,
        "ok": mutation.ok,
        "new_points": list(mutation.new_points),
        "old_marks": list(mutation.old_marks),
        "removed_points": list(mutation.removed_points),
        "waiting": dict(mutation.waiting),
        "rivals": list(mutation.rivals),
    }


def _setup(setup: SetupResult) -> dict[str, Any]:
    east, north = setup.position or (None, None)
    return {
        "station": setup.station,
        "east": east,
        "north": north,
        "height": setup.height,
        "accuracy": setup.accuracy,
        "orientation": gon(setup.orientation),
        "orientation_sigma": gon(setup.orientation_sigma),
        "ok": setup.ok,
        "worst": setup.worst,
        "worst_metres": setup.worst_metres,
        "sights": [
            {"to": sight.target, "direction": gon(sight.direction)} | {key: getattr(sight, key) for key in _OF_SIGHTS}
            for sight in setup.sights
        ],
    }


def _mark(check: CheckResult) -> dict[str, Any]:
    against = check.design.kind if check.design else None
    origin = {"against": against, "method": check.method or None, "source": list(check.source)}
    return {key: getattr(check, key) for key in _OF_MARKS} | origin


def _point(point: PointResult) -> dict[str, Any]:
    return {
        "east": point.east,
        "north": point.north,
        "height": point.height,
        "class": class_json(point.grade),
        "accepted": point.accepted,
        "exposure": exposure_json(point.exposure),
        "ellipse": ellipse_json(point.ellipse),
        "kind": point.kind,
        "methods": list(point.methods),
        "withheld": list(point.withheld),
        "mark": point.mark,
        "code": point.code,
        "height_checked": point.height_checked,
        "background": point.background,
    }


def exposure_json(exposure: Exposure | None) -> dict[str, Any]:
    """`metres` is null if nothing bounds the shift, and `mistake` too if the point is not put to the proof."""
    if exposure is None:
        return {"metres": None, "mistake": None, "source": [], "point": None}
    metres, (kind, source, point), _ = exposure
    return {
        "metres": None if math.isinf(metres) else metres,
        "mistake": kind,
        "source": list(source),
        "point": point or None,
    }
