"""The sheet of each set-up: its result, its residuals and its readings."""

from collections import Counter
from collections.abc import Iterator

from jalon.engine.result import RawReading, Result, SetupResult, SightResult
from jalon.exports.report.document import Block, Heading, Note, Paragraph, Row, printable, table
from jalon.exports.report.figures import angle_unit, listed_at, millimetres, offset_text, signed_angle
from jalon.presentation.status import check_text
from jalon.presentation.text.results import angle_text, number_text
from jalon.translation import _


def station_sheets(result: Result, *, readings: bool) -> Iterator[Block]:
    if not result.setups:
        return
    yield Note(
        _(
            "The residuals v are computed less read: of the direction, of the same across the sight (⊥), of the "
            "distance (D) and of the height (H). The limit holds across the sight and along it. Where the class list "
            "has other coordinates for the station, δ is the distance to them."
        )
    )
    yield Note(
        _("The readings are in field order and not reduced. Corrections are applied, and voided shots are left out.")
        if readings
        else _("The readings were left out of this report.")
    )
    unit, counts, seen = result.settings.angles, Counter(setup.station for setup in result.setups), Counter[str]()
    angles = angle_unit(unit)
    of_sights = (
        *(_("Known point"), f">{_('Distance')} [m]", f">v{angles}", ">v⊥ [mm]", ">vD [mm]", ">vH [mm]"),
        *(f">{_('Limit')} [mm]", _("Check")),
    )
    of_readings = (
        *(">#", _("Point"), f">{_('Direction')}{angles}", f">{_('Zenith angle')}{angles}", f">{_('Distance')} [m]"),
        *(f">{_('Horizontal distance')} [m]", f">{_('Target height')} [m]", _("Code"), _("Remark")),
    )
    for setup in result.setups:
        seen[setup.station] += 1
        which = f" ({seen[setup.station]}/{counts[setup.station]})" if counts[setup.station] > 1 else ""
        yield Heading(f"{_('Station')} {setup.station}{which}", 2)
        if summary := _summary(setup, result):
            yield Note(summary)
        yield Paragraph(_outcome(setup), alert=setup.ok is False or setup.orientation is None, sticky=True)
        if setup.sights:
            yield table(of_sights, (_sight_row(sight, unit) for sight in setup.sights))
        if readings and setup.readings:
            rows = (_reading_row(number, reading, unit) for number, reading in enumerate(setup.readings, 1))
            yield table(of_readings, rows)._replace(dense=True)


def _summary(setup: SetupResult, result: Result) -> str:
    unit, here = result.settings.angles, setup.position
    figures = (
        ("Y", number_text(here.east if here else None), "m"),
        ("X", number_text(here.north if here else None), "m"),
        ("H", number_text(setup.height), "m"),
        ("σ", millimetres(setup.accuracy), "mm"),
        ("δ", offset_text(here, listed_at(result, setup.station)) if here else "", "mm"),
        (_("Instrument height"), number_text(setup.instrument_height), "m"),
        (_("Orientation"), "" if setup.orientation is None else angle_text(setup.orientation, unit), ""),
        (_("Crew"), printable(setup.crew), ""),
    )
    return " · ".join("\u00a0".join(filter(None, figure)) for figure in figures if figure[1])


def _outcome(setup: SetupResult) -> str:
    if setup.orientation is None:
        return _("The set-up is not oriented.")
    if setup.ok is None:
        text = _("The set-up has only one backsight, or rests on a point that is not well checked.")
    elif not setup.ok and all(sight.ok for sight in setup.sights):
        text = _("No single sight exceeds its limit, but the set-up FAILS: see the findings.")
    else:
        text = _("The set-up keeps within its limits.") if setup.ok else _("The set-up FAILS: see the findings.")
    if setup.worst:
        worst = _("{point} fits worst ({metres} m when left out)")
        text += f" {worst.format(point=setup.worst, metres=number_text(setup.worst_metres))}."
    return text


def _sight_row(sight: SightResult, unit: str) -> Row:
    cells = (
        sight.target,
        number_text(sight.length),
        signed_angle(sight.direction, unit),
        *(millimetres(metres, "+") for metres in (sight.direction * sight.length, sight.distance, sight.height)),
        millimetres(sight.limit),
        check_text(sight.ok) + ("" if sight.used else f", {_('not a backsight')}"),
    )
    return Row(cells, alert=not sight.ok)


def _reading_row(number: int, reading: RawReading, unit: str) -> Row:
    shot = reading.shot
    # The words of the entry, so that a reader finds them in the field book.
    offsets = (f"{key}={metres:+.3f}" for key, metres in (("side", shot.side), ("away", shot.away)) if metres)
    cells = (
        str(number),
        shot.id,
        *("" if angle is None else angle_text(angle, unit, bare=True) for angle in (shot.direction, shot.zenith)),
        *map(number_text, (shot.distance, shot.horizontal, reading.target_height)),
        shot.code or "",
        " ".join([_("check"), *offsets] if shot.use else offsets),
    )
    return Row(cells)
