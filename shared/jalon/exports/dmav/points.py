"""Chooses which of a job's points go to the cadastre, with their kind, mark and accuracy."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from jalon.book.decisions import decisions
from jalon.book.entries import Fixed, Kind
from jalon.book.ledger import Ledger
from jalon.book.mark_kinds import known_mark
from jalon.book.settings import Settings
from jalon.engine.result import PointResult, Result
from jalon.errors import InputError, cite
from jalon.exports.dmav.accuracy import UNKNOWN, Accuracy, adjusted_accuracies
from jalon.exports.dmav.limits import control_height_sigma, missed_height_limit, missed_position_limit
from jalon.exports.dmav.parcels import Delivery, corner_ids
from jalon.exports.outlines import place
from jalon.exports.selection import Selection, about, about_kinds
from jalon.geometry.swiss import LV03, LV95, swiss_grid
from jalon.readers.records import UNNAMED

_NEAR = 0.02
# These say that a check is missing. Any other reason to withhold a point contradicts what the user says of it.
_UNCHECKED = frozenset({"unproven", "unchecked-session", "weak-base", "weak-geometry"})
_MEASURED = "from the job's adjustment"
_STATED = "as stated with --set"
_OF_LEVEL = "taken from the job's level, not measured"
_UNKNOWN = f"unknown, written as {UNKNOWN:.3f} m, the worst that DMAV allows"


class CadastrePoint(NamedTuple):
    """A point for the cadastre. `kind` is control, boundary or natural, and `mark` a key of `MARKS`, if known.

    The accuracies are whole millimetres. That of the height is None if no height is to be written.
    """

    point: PointResult
    kind: Kind
    mark: str | None
    reliable: bool
    accuracy: float
    height_accuracy: float | None
    on_boundary: bool = False

    @property
    def spot(self) -> tuple[str, str]:
        return f"{self.point.east:.3f}", f"{self.point.north:.3f}"


def cadastre_points(
    ledger: Ledger, selection: Selection, delivery: Delivery, stated: Accuracy, *, with_given: bool, with_heights: bool
) -> tuple[dict[str, CadastrePoint], list[str]]:
    """The points to write, and notices. `stated` is what the user says of the given points."""
    result, remarks = selection.result, defaultdict[str, list[str]](list)
    corners = {corner for parcel in result.parcels.values() for corner in corner_ids(parcel)} | delivery.corners
    given, adopted = _given(ledger, result)
    kinds = dict(_kinds(ledger, selection, delivery, given, corners, remarks, with_given=with_given))
    if not kinds:
        raise InputError("; ".join(["there is no boundary or control point to write", *_worded(remarks)]))
    notices = _require_lv95(result, kinds)
    accuracies, failure = adjusted_accuracies(ledger, result, adopted)
    points, settings = {}, result.settings
    for name, kind in kinds.items():
        point, accuracy = result.points[name], accuracies.get(name, Accuracy())
        # Acceptance alone is not enough: a natural point is accepted unchecked.
        reliable = point.proven and point.grade <= (3 if kind == "control" else 4) and name not in delivery.unset
        is_uncontested = point.grade < 6 and _UNCHECKED.issuperset(point.withheld)
        said = stated if name in given and is_uncontested else Accuracy()
        plane, origin = _position_accuracy(point, kind, settings, accuracy, said)
        remarks[f"with the position's accuracy {origin}"].append(name)
        height = None
        if with_heights and point.height is not None:
            height, origin = _height_accuracy(point, kind, settings, accuracy, said, is_given=name in given)
            remarks[f"with the height's accuracy {origin}"].append(name)
        if point.accepted and not reliable:
            remarks["accepted, but not checked well enough to be written as reliable"].append(name)
        mark = _mark(name, point, kind, remarks)
        points[name] = CadastrePoint(point, kind, mark, reliable, plane, height, name in corners)
    _check_spots(points)
    remarks[f"within {100 * _NEAR:g} cm of another, so perhaps one mark under two numbers"] = _crowded(result, points)
    notices += about_kinds(selection._replace(points={name: chosen.point for name, chosen in points.items()}))
    return points, [*_about_limits(points, settings), *notices, *failure, *_worded(remarks)]


def _position_accuracy(
    point: PointResult, kind: Kind, settings: Settings, measured: Accuracy, stated: Accuracy
) -> tuple[float, str]:
    """The σ of a position, and where it comes from."""
    allowed = None
    if point.proven and point.grade <= 4:
        widened = max(point.ellipse.major, 1.0) if point.ellipse and point.grade == 4 else 1.0
        allowed = widened * settings.limit(kind) / 3
    return _first_known(measured.plane, stated.plane, allowed)


def _height_accuracy(
    point: PointResult, kind: Kind, settings: Settings, measured: Accuracy, stated: Accuracy, *, is_given: bool
) -> tuple[float, str]:
    """The σ of a height, and where it comes from. The levels have a figure only for control."""
    is_control = is_given and point.proven and point.grade <= (3 if kind == "control" else 2)
    allowed = control_height_sigma(settings.level) if is_control and point.height_checked else None
    return _first_known(measured.height, stated.height, allowed)


def _first_known(measured: float | None, stated: float | None, of_level: float | None) -> tuple[float, str]:
    """The first σ that is known, rounded up to the millimetre, with its origin."""
    for sigma, origin in ((measured, _MEASURED), (stated, _STATED), (of_level, _OF_LEVEL)):
        if sigma is not None and sigma <= UNKNOWN:
            return max(math.ceil(round(sigma * 1000, 3)), 1) / 1000, origin
    return UNKNOWN, _UNKNOWN


def _about_limits(points: Mapping[str, CadastrePoint], settings: Settings) -> list[str]:
    """Notices that name every point whose accuracy misses a limit, with its figure."""
    missed = defaultdict[str, list[str]](list)

    def note(what: str, name: str, sigma: float) -> None:
        missed[what].append(f"{name} (unknown)" if sigma == UNKNOWN else f"{name} ({sigma:.3f} m)")

    for name, chosen in points.items():
        plane, height = chosen.accuracy, chosen.height_accuracy
        if limit := missed_position_limit(chosen.kind, settings.level, plane):
            note(f"outside {limit}", name, plane)
        elif plane > settings.limit(chosen.kind) / 3 + 0.0009:
            # The margin is for rounding up.
            note("less accurate than the job's level allows", name, plane)
        if height is not None and (limit := missed_height_limit(chosen.kind, settings.level, height)):
            note(f"outside {limit}", name, height)
    return [text for what, names in missed.items() for text in about(names, "point", what, in_full=True)]


def _worded(remarks: Mapping[str, list[str]]) -> list[str]:
    return [text for what, names in remarks.items() for text in about(names, "point", what)]


def _given(ledger: Ledger, result: Result) -> tuple[set[str], set[str]]:
    """The points whose coordinates were taken over from elsewhere, and those adopted from the job's adjustment."""
    entries = (record.entry for decided in decisions(ledger, "adopt") for record in decided.records)
    adoptions = {(entry.east, entry.north) for entry in entries if isinstance(entry, Fixed)}
    given, adopted = set[str](), set[str]()
    for name, point in result.points.items():
        position = place(point)
        if point.methods == ("recorded",):
            given.add(name)
        elif any((fixed.east, fixed.north) == position for fixed, _ in ledger.values(("fixed", name))):
            (adopted if position in adoptions else given).add(name)
    return given, adopted


def _kinds(
    ledger: Ledger,
    selection: Selection,
    delivery: Delivery,
    given: set[str],
    corners: set[str],
    remarks: defaultdict[str, list[str]],
    *,
    with_given: bool,
) -> Iterator[tuple[str, Kind]]:
    for name, point in selection.points.items():
        kind = selection.kinds[name]
        is_national = kind == "control" and point.code in ("LFP1", "LFP2")
        if name in delivery.corners:
            if name in given:
                remarks["given, written as corners of the new parcels, though the cadastre may hold them"].append(name)
            yield name, "boundary" if kind == "detail" or is_national else kind
        elif name in delivery.foreign:
            continue
        elif name in given and not with_given:
            remarks["given, so taken to be in the cadastre, left out (--set given=yes writes them)"].append(name)
        elif name.startswith(UNNAMED):
            remarks["standing for an unnamed set-up, left out"].append(name)
        elif is_national:
            remarks["of category 1 or 2, which this model does not hold, left out"].append(name)
        elif kind == "detail":
            remarks["of kind detail" + ", though a parcel's corner" * (name in corners) + ", left out"].append(name)
        elif kind == "natural" and name not in corners:
            remarks["of kind natural and on no parcel, left out"].append(name)
        else:
            if name not in given and point.grade > 2 and ledger.values(("fixed", name)):
                remarks["given and determined anew, so the cadastre may hold an older version"].append(name)
            yield name, kind


def _require_lv95(result: Result, names: Mapping[str, str]) -> list[str]:
    crs = result.settings.crs
    if crs not in (LV95, "local"):
        way = "import its LV03 control, which converts it" if crs == LV03 else "give it LV95 control"
        raise InputError(f"DMAV is in LV95, and this job is in {crs}; start a job with crs=LV95 and {way}")
    for name in names:
        point = result.points[name]
        if swiss_grid(round(point.east, 3), round(point.north, 3)) != LV95:
            way = "; DMAV needs a job with crs=LV95 and control in LV95" * (crs == "local")
            raise InputError(f"point {cite(name)} at {point.east:.3f}, {point.north:.3f} lies outside LV95{way}")
    unreduced = "the job is local: its coordinates are taken as LV95, but no distance was reduced to that grid"
    return [f"{unreduced} (some 8 mm in 100 m at a height of 500 m); enter job crs=LV95"] * (crs == "local")


def _mark(name: str, point: PointResult, kind: str, remarks: defaultdict[str, list[str]]) -> str | None:
    mark = known_mark(point.mark)
    if kind == "natural":
        if mark not in (None, "unmarked", "other"):
            raise InputError(
                f"point {cite(name)} has a mark, which DMAV allows no natural point; make it kind=boundary"
            )
        return "unmarked"
    if mark is None:
        what = "a mark that DMAV does not list" if point.mark else "no mark entered"
        remarks[f'with {what}, written as "weitere" (enter: point ID mark=…)'].append(name)
    return mark


def _check_spots(points: dict[str, CadastrePoint]) -> None:
    """Refuses two points of one DMAV class on a spot, and marks control points that lie on a boundary point."""
    first: dict[tuple[bool, tuple[str, str]], str] = {}
    for name, chosen in points.items():
        if (other := first.setdefault((chosen.kind == "control", chosen.spot), name)) != name:
            raise InputError(
                f"points {cite(other)} and {cite(name)} lie on one spot, which DMAV forbids; "
                "void one of them, or make it kind=detail"
            )
    for (is_control, spot), name in first.items():
        if is_control and (False, spot) in first:
            points[name] = points[name]._replace(on_boundary=True)


def _crowded(result: Result, written: Mapping[str, CadastrePoint]) -> list[str]:
    """The written points that have another close by. Given points count as neighbours, written or not."""
    from jalon.geometry.neighbours import nearest_neighbours

    others = {name: place(point) for name, point in result.points.items() if point.kind != "detail"}
    places = others | {name: place(chosen.point) for name, chosen in written.items()}
    _, nearest = nearest_neighbours(list(places.values()), _NEAR, [name in others for name in places])
    crowded = {name for name, other in zip(places, nearest, strict=True) if other >= 0}
    return [name for name in written if name in crowded]
