"""The form of each traverse, from the figures that it was closed with."""

import math
from collections.abc import Iterator
from itertools import pairwise

from jalon.engine.result import Result, TraverseResult, Working
from jalon.exports.report.document import Block, Facts, Heading, Note, Paragraph, Row, table
from jalon.exports.report.figures import (
    angle_unit,
    coordinate_headings,
    coordinates,
    listed_at,
    millimetres,
    offset_text,
    signed_angle,
)
from jalon.geometry.angles import signed, wrap
from jalon.geometry.plane import bearing, distance
from jalon.presentation.text.results import angle_text, number_text, route_text, traverse_text
from jalon.translation import _


def traverse_forms(result: Result) -> list[Block]:
    if not result.traverses:
        return []
    blocks: list[Block] = [
        Note(
            _(
                "Angles and sides are the means that were used, reduced to the grid. An angle runs clockwise from the "
                "station before to the station after; at an oriented end, grid north stands for the missing one. "
                "Bearing, side, ΔY and ΔX lead to the next station. The corrections v spread the angular misclosure "
                "equally, and the linear one by length. Misclosures are known less computed. Where the class list "
                "has other coordinates, δ is the distance to them."
            )
        )
    ]
    for traverse in result.traverses:
        blocks.append(Heading(": ".join(filter(None, (traverse.name, route_text(traverse.route)))), 2))
        blocks += _closed(traverse, traverse.working, result) if traverse.working else _open(traverse, result)
    return blocks


def _headings(unit: str) -> tuple[str, ...]:
    angles = angle_unit(unit)
    return (
        *(_("Point"), f">{_('Angle')}{angles}", f">v{angles}", f">{_('Bearing')}{angles}", f">{_('Side length')} [m]"),
        *(">ΔY [m]", ">vY [mm]", ">ΔX [m]", ">vX [mm]", *coordinate_headings(), ">δ [mm]"),
    )


def _closed(traverse: TraverseResult, working: Working, result: Result) -> Iterator[Block]:
    route, closure, unit = working.route, working.closure, result.settings.angles
    if traverse.name is None:
        yield Note(_("Recognised without a name. This form is a check: least squares may give the final coordinates."))
    if not any(route.bearings):
        yield Note(_("No bearing is known, so the route was turned onto its end points."))
    given = [leg for leg, ray in zip(pairwise(traverse.route), route.bearings[1:], strict=False) if ray]
    if given:
        yield Note(_("Bearings given, not carried: {sides}.").format(sides=", ".join(map("–".join, given))))
    yield table(_headings(unit), _rows(traverse, working, result))
    pairs = [
        (_("Orientation at {station}").format(station=station), ", ".join(targets))
        for station, targets in working.backsights.items()
        if targets
    ]
    against = _("{size} (limit {limit})")
    if traverse.angular_misclosure is not None and traverse.angular_limit is not None:
        size, limit = (
            signed_angle(traverse.angular_misclosure, unit, bare=False),
            angle_text(traverse.angular_limit, unit),
        )
        pairs.append((_("Angular misclosure"), against.format(size=size, limit=limit)))
    else:
        pairs.append((_("Angular misclosure"), _("none: no two known bearings are joined by angles")))
    linear = against.format(
        size=f"{millimetres(math.hypot(closure.east, closure.north))} mm",
        limit=f"{millimetres(traverse.linear_limit)} mm",
    )
    parts = f"fY = {millimetres(closure.east, '+')} mm, fX = {millimetres(closure.north, '+')} mm"
    yield Facts([*pairs, (_("Linear misclosure"), f"{parts}, fs = {linear}")])
    # A route can keep within both limits and still reveal an error.
    noticed = any(f.kind == "traverse-misclosure" and f.points == traverse.route for f in result.findings)
    if traverse.ok and not noticed:
        yield Paragraph(_("The traverse closes within its limits."))
    elif traverse.ok:
        yield Paragraph(_("The traverse keeps within its limits, but reveals an error: see the findings."), alert=True)
    else:
        yield Paragraph(_("The traverse FAILS: see the findings."), alert=True)


def _rows(traverse: TraverseResult, working: Working, result: Result) -> Iterator[Row]:
    route, closure, unit = working.route, working.closure, result.settings.angles
    # The rays before the first leg and after the last point north.
    rays = [0.0, *closure.bearings, 0.0]
    sides = [length.value for length in route.lengths]
    total = math.fsum(sides)
    steps = [(side * math.sin(ray), side * math.cos(ray)) for side, ray in zip(sides, closure.bearings, strict=True)]
    corrections = []
    for at, (point, turn, position) in enumerate(zip(traverse.route, route.turns, closure.positions, strict=True)):
        angle, leg = ["", ""], [""] * 6
        if turn:
            corrections.append(signed(rays[at + 1] - rays[at] - turn.value))
            angle = [_angle(turn.value + (math.pi if at else 0.0), unit), signed_angle(corrections[-1], unit)]
        if at < len(sides):
            share = sides[at] / total
            leg = [_angle(rays[at + 1], unit), *_leg(sides[at], steps[at], closure.east * share, closure.north * share)]
        yield Row((point, *angle, *leg, *coordinates(position), offset_text(position, listed_at(result, point))))
    east, north = map(math.fsum, zip(*steps, strict=True))
    start, end = closure.positions[0], closure.positions[-1]
    yield Row(
        (
            *("Σ", "", signed_angle(math.fsum(corrections), unit) if corrections else "", ""),
            *_leg(total, (east, north), closure.east, closure.north),
            *(number_text(end.east - start.east, sign="+"), number_text(end.north - start.north, sign="+"), ""),
        ),
        total=True,
    )


def _leg(side: float, step: tuple[float, float], east: float | None, north: float | None) -> list[str]:
    return [
        number_text(side),
        *(number_text(step[0], sign="+"), millimetres(east, "+")),
        *(number_text(step[1], sign="+"), millimetres(north, "+")),
    ]


def _open(traverse: TraverseResult, result: Result) -> Iterator[Block]:
    unit, rows = result.settings.angles, []
    for point, ahead in pairwise((*traverse.route, "")):
        here, there, leg = listed_at(result, point), listed_at(result, ahead), [""] * 6
        if here and there:
            step = there.east - here.east, there.north - here.north
            leg = [_angle(bearing(here, there), unit), *_leg(distance(here, there), step, None, None)]
        rows.append(Row((point, "", "", *leg, *(coordinates(here) if here else ("–", "–")), "")))
    yield Note(_("An open route has no misclosure. Its bearings and sides here come from the coordinates."))
    yield table(_headings(unit), rows)
    yield Paragraph(f"{traverse_text(traverse, unit)}.", alert=True)


def _angle(angle: float, unit: str) -> str:
    return angle_text(wrap(angle), unit, bare=True)
