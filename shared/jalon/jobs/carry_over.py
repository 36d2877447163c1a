"""Chooses what a new job takes over from an earlier one. No point comes out more trusted than it was."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from jalon.book.ids import sorted_ids
from jalon.book.ledger import Ledger, Subject
from jalon.book.records import Statement
from jalon.book.tolerances import PROFILE_KEYS
from jalon.engine.result import OutlineResult, PointClass, PointResult, Result
from jalon.errors import InputError
from jalon.translation import _

_LONGEST_ORIGIN = 200


class CarryOver(NamedTuple):
    """The new job's first entries, each with its origin, and `notices` of what is left out or weakened."""

    entries: list[tuple[Statement, str | None]]
    points: int
    parcels: int
    notices: list[str]


def carry_over(ledger: Ledger, result: Result, name: str) -> CarryOver:
    """Takes the settings, parcels, outlines, accepted points and background of the job called `name`."""
    if result.unread:
        raise InputError(_("this job holds an entry that cannot be read, so its results cannot be taken over"))
    origin = f"job {name}"
    entries: list[tuple[Statement, str | None]] = [(setting, None) for setting in _settings(ledger)]

    doubted = {check.point for check in result.checks if check.ok is False or check.in_doubt}
    doubted |= {point for point in result.design_points if not _is_checked(result.points.get(point))}
    doubted_heights = {check.point for check in result.checks if check.height_ok is False}
    taken = {
        p: point for p, point in result.points.items() if (point.accepted or point.background) and p not in doubted
    }
    with_height = {p for p, point in taken.items() if point.height_checked and p not in doubted_heights}
    for point_id, point in taken.items():
        fields = {"id": point_id, "east": f"{point.east:.4f}", "north": f"{point.north:.4f}"}
        if point_id in with_height:
            fields["height"] = f"{point.height:.4f}"
        files = (ledger.records[claim.standing.version].file for claim in ledger.values(("fixed", point_id)))
        source = next(filter(None, files), ", ".join(point.methods))
        given = Statement("fixed", fields | {"class": str(_given_class(point))})
        entries.append((given, f"{origin}: {source}"[:_LONGEST_ORIGIN]))

    figures, in_conflict, corners, open_figures = [], [], set(), []
    stated = [subject for subject in ledger.subjects() if subject[0] in ("parcel", "outline")]
    for subject in stated:
        if _in_conflict(ledger, subject):
            in_conflict.append(subject[1])
        elif claims := ledger.values(subject):
            verb, stored = ledger.statement(claims[0].standing.version)
            figures.append(Statement(verb, {key: value for key, value in stored.items() if key != "supersedes"}))
            figure = claims[0].value
            ids = set(figure.points) if verb == "parcel" else {corner.id for corner in figure.corners}
            corners |= ids
            if not ids <= taken.keys():
                open_figures.append(subject[1])
    for outline_name, outline in result.outlines.items():
        if not ledger.values(("outline", outline_name)):
            figures.append(_drawn_outline(outline_name, outline))
            corners |= (ids := {corner.id for corner in outline.corners})
            if not ids <= taken.keys():
                open_figures.append(outline_name)

    for point_id, point in result.points.items():
        if point_id in taken or point_id in corners:
            labels = {"id": point_id, "kind": point.kind, "mark": point.mark, "code": point.code}
            entries.append((Statement("point", {key: value for key, value in labels.items() if value}), origin))
            if point.mark_missing:
                entries.append((Statement("missing", {"id": point_id}), origin))
    entries += [(figure, origin) for figure in figures]

    listed = {
        _("Left out, as not accepted or in doubt: {names}"): {*result.points, *result.undetermined} - taken.keys(),
        _("Taken over as class 5, as not fully checked: {names}"): [
            p for p, point in taken.items() if point.grade < _given_class(point) == PointClass.UNCHECKED
        ],
        _("Heights left out, as not checked: {names}"): [
            p for p, point in taken.items() if point.height is not None and p not in with_height
        ],
        _("Parcels and outlines with a corner to measure again: {names}"): open_figures,
        _("Parcels and outlines left out, as in conflict: {names}"): in_conflict,
        _("Pending mutations left out: {names}"): list(result.mutations),
    }
    notices = [text.format(names=", ".join(sorted_ids(names))) for text, names in listed.items() if names]
    return CarryOver(entries, len(taken), sum(figure.verb == "parcel" for figure in figures), notices)


def _is_checked(point: PointResult | None) -> bool:
    return point is not None and point.proven and point.grade <= PointClass.TAPED


def _given_class(point: PointResult) -> int:
    """A given point has a whole class, and nothing is suspected of it. So a floating or unproven one gets class 5."""
    return math.ceil(point.grade) if _is_checked(point) else int(PointClass.UNCHECKED)


def _in_conflict(ledger: Ledger, subject: Subject) -> bool:
    claims = ledger.values(subject)
    return any(claim.value != claims[0].value or claim.standing.rivals for claim in claims)


def _settings(ledger: Ledger) -> Iterator[Statement]:
    """One entry for each setting, so that an older app which lacks one still reads the others."""
    for what, key in ledger.subjects():
        if what != "job" or not (claims := ledger.values((what, key))):
            continue
        if any(claim.value != claims[0].value for claim in claims):
            raise InputError(_("the setting {key} is in conflict; settle that first").format(key=key))
        stored = ledger.statement(claims[0].standing.version).fields
        yield Statement("job", {k: stored[k] for k in ((key, *PROFILE_KEYS) if key == "profile" else (key,))})


def _drawn_outline(name: str, outline: OutlineResult) -> Statement:
    """The entry for an outline that codes have drawn, since the shots that bore them stay behind."""
    corners = [[c.id] if c.radius is None else [c.id, f"{c.radius:.4f}"] for c in outline.corners]
    fields = {"name": name, "corners": corners + [corners[0][:1]] * outline.closed}
    return Statement("outline", fields | ({"code": outline.code} if outline.code else {}))
