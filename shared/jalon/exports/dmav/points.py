"""Chooses which of a job's points go to the cadastre, with their kind, mark and accuracy."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from jalon.book.decisions import decisions
from jalon.book.entries import Fixed, Station
from jalon.book.ledger import Ledger
from jalon.engine.result import PointResult, Result
from jalon.errors import InputError, cite
from jalon.exports.dmav.accuracy import UNKNOWN, Accuracy, adjusted_accuracies
from jalon.exports.outlines import place
from jalon.exports.selection import Selection, about
from jalon.geometry.swiss import LV03, LV95, swiss_grid
from jalon.readers.interlis.marks import known_mark
from jalon.readers.records import UNNAMED

_NEAR = 0.02


class CadastrePoint(NamedTuple):
    """A point for the cadastre. `kind` is control, boundary or natural, and `mark` a key of `MARKS`, if known."""

    point: PointResult
    kind: str
    mark: str | None
    reliable: bool
    accuracy: float
    height_accuracy: float
    on_boundary: bool = False

    @property
    def spot(self) -> tuple[str, str]:
        return f"{self.point.east:.3f}", f"{self.point.north:.3f}"


def cadastre_points(
    ledger: Ledger, selection: Selection, *, with_given: bool
) -> tuple[dict[str, CadastrePoint], list[str]]:
    """The points to write, and notices."""
    result, remarks = selection.result, defaultdict[str, list[str]](list)
    corners = {corner.id for parcel in result.parcels.values() for corner in parcel.corners}
    given, adopted = _given(ledger, result)
    kinds = dict(_kinds(ledger, selection.points, given, corners, remarks, with_given=with_given))
    if not kinds:
        raise InputError("; ".join(["there is no boundary or control point to write", *_worded(remarks)]))
    notices = _require_lv95(result, kinds)
    accuracies, failure = adjusted_accuracies(ledger, result, adopted)
    points = {}
    for name, kind in kinds.items():
        point, accuracy = result.points[name], accuracies.get(name, Accuracy())
        # Acceptance alone is not enough: a natural point is accepted unchecked.
        reliable = point.proven and point.grade <= (3 if kind == "control" else 4)
        allowed = result.settings.limit("control" if kind == "control" else point.kind) / 3
        plane = accuracy.plane
        if plane is None and point.proven and point.grade <= 4:
            plane = allowed * max(point.ellipse.major if point.ellipse and point.grade == 4 else 1.0, 1.0)
            remarks["with no accuracy of the job's own, written with the one that the tolerance allows"].append(name)
        elif plane is None:
            remarks[f"of unknown accuracy, written with {UNKNOWN:.3f} m, the worst that DMAV allows"].append(name)
        elif plane > allowed:
            remarks["less accurate than the job's level allows"].append(name)
        if point.accepted and not reliable:
            remarks["accepted, but not checked well enough to be written as reliable"].append(name)
        mark = _mark(name, point, kind, remarks)
        sigmas = min(plane or UNKNOWN, UNKNOWN), accuracy.height or UNKNOWN
        points[name] = CadastrePoint(point, kind, mark, reliable, *sigmas, name in corners)
    _check_spots(points)
    remarks[f"within {100 * _NEAR:g} cm of another, so perhaps one mark under two numbers"] = _crowded(result, points)
    return points, [*notices, *failure, *_worded(remarks)]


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
    points: Mapping[str, PointResult],
    given: set[str],
    corners: set[str],
    remarks: defaultdict[str, list[str]],
    *,
    with_given: bool,
) -> Iterator[tuple[str, str]]:
    stations = {standing.entry.id for standing in ledger.all_standing() if isinstance(standing.entry, Station)}
    for name, point in points.items():
        # The job's default kind is meant for what the crew surveys, not for where it stands.
        undescribed = name not in corners and not ledger.values(("kind", name))
        kind = "control" if undescribed and (name in stations or point.grade == 1) else point.kind
        if name in given and not with_given:
            remarks["given, so taken to be in the cadastre, left out (--set given=yes writes them)"].append(name)
        elif name.startswith(UNNAMED):
            remarks["standing for an unnamed set-up, left out"].append(name)
        elif kind == "control" and point.code in ("LFP1", "LFP2"):
            remarks["of category 1 or 2, which this model does not hold, left out"].append(name)
        elif kind == "detail":
            remarks["of kind detail" + ", though a parcel's corner" * (name in corners) + ", left out"].append(name)
        elif kind == "natural" and name not in corners:
            remarks["of kind natural and on no parcel, left out"].append(name)
        else:
            if kind != point.kind:
                remarks["with no kind entered, written as control (enter: point ID kind=…)"].append(name)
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
