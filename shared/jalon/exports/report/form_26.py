"""Form 26 of the Swiss cadastral survey, with Sporrer's check (1912), for each line of operation."""

from collections.abc import Iterator, Sequence

from jalon.engine.queries import SurveyedLine
from jalon.engine.result import Result
from jalon.exports.report.document import Block, Facts, Heading, Note, Paragraph, Row, table
from jalon.exports.report.figures import coordinate_headings, coordinates, listed_at, millimetres, offset_text
from jalon.geometry.orthogonal import OperationLine
from jalon.presentation.text.results import number_text
from jalon.translation import _


def forms_26(result: Result, lines: Sequence[SurveyedLine]) -> list[Block]:
    if not lines:
        return []
    blocks: list[Block] = [
        Note(
            _(
                "x is the abscissa and y the offset, positive to the right. From point to point, ΔY = φ·Δx + ψ·Δy and "
                "ΔX = ψ·Δx − φ·Δy, and the sums must close on the end of the line. φ and ψ are used unrounded. "
                "Sporrer's check v is the taped length less the computed one. Where the class list has other "
                "coordinates, δ is the distance to them."
            )
        )
    ]
    for line in lines:
        blocks.append(Heading(f"{line.result.start}–{line.result.end}", 2))
        if line.axis and line.end:
            span = line.end.east - line.axis.start.east, line.end.north - line.axis.start.north
            blocks.append(table(_headings(), _rows(line, line.axis, span, result)))
            blocks += _check(line, line.axis, span, result.settings.limit("boundary"))
            continue
        if line.orthos:
            rows = (Row((o.id, number_text(o.abscissa), number_text(o.offset, sign="+"))) for o in line.orthos)
            blocks.append(table((_("Point"), ">x [m]", ">y [m]"), rows))
        cause = (
            _("Not computed: both ends lie on one spot.") if line.end else _("Not computed: an end has no coordinates.")
        )
        blocks.append(Paragraph(cause, alert=True))
    return blocks


def _headings() -> tuple[str, ...]:
    return _("Point"), ">x [m]", ">Δx [m]", ">y [m]", ">Δy [m]", ">ΔY [m]", ">ΔX [m]", *coordinate_headings(), ">δ [mm]"


def _rows(surveyed: SurveyedLine, axis: OperationLine, span: tuple[float, float], result: Result) -> Iterator[Row]:
    """The form's rows. x and y are as taped, and their differences are on the grid."""
    line, factor = surveyed.result, surveyed.factor
    stops = [(line.start, 0.0, 0.0), *((o.id, o.abscissa, o.offset) for o in surveyed.orthos)]
    stops.append((line.end, axis.length / factor, 0.0))
    before: tuple[float, ...] | None = None
    for point, x, y in stops:
        position = axis.point(x * factor, y * factor)
        now = (x * factor, y * factor, *position)
        along, across, east, north = (
            [_signed(new - old) for new, old in zip(now, before, strict=True)] if before else [""] * 4
        )
        off = offset_text(position, listed_at(result, point))
        yield Row((point, number_text(x), along, _signed(y), across, east, north, *coordinates(position), off))
        before = now
    sums = _signed(axis.phi * axis.length), _signed(axis.psi * axis.length)
    yield Row(("Σ", "", _signed(axis.length), "", _signed(0.0), *sums, *map(_signed, span), ""), total=True)


def _check(surveyed: SurveyedLine, axis: OperationLine, span: tuple[float, float], limit: float) -> Iterator[Block]:
    line, length = surveyed.result, number_text(axis.length)
    east, north = span
    # Five decimals, as in Sporrer's own example: with four, the squares would not give f.
    pairs = [
        ("φ = ΔY / L", f"{_signed(east)} / {length} = {_signed(axis.phi, 5)}"),
        ("ψ = ΔX / L", f"{_signed(north)} / {length} = {_signed(axis.psi, 5)}"),
    ]
    if surveyed.factor != 1:
        pairs.insert(0, (_("Reduction to the grid"), f"Δx, Δy, L: × {surveyed.factor:.6f}"))
    if line.f is None or line.v is None:
        yield Facts(pairs)
        yield Paragraph(_("The line was not taped, so nothing checks it. L comes from the coordinates."))
        return
    size = _("{size} (limit {limit})").format(size=f"{_signed(line.v)} m", limit=f"{millimetres(limit)} mm")
    pairs += [
        ("f = φ² + ψ² − 1", f"{axis.phi**2:.5f} + {axis.psi**2:.5f} − 1 = {_signed(line.f, 5)}"),
        ("v = −L·f / 2", size),
        ("d = √(ΔY² + ΔX²)", f"{number_text(line.computed)} m"),
    ]
    yield Facts(pairs)
    text = _("The line passes.") if line.ok else _("The line FAILS: see the findings.")
    if line.blind:
        blind = _("The check hardly sees an error in the {axis} of an end point.")
        text += " " + blind.format(axis="Y" if line.blind == "east" else "X")
    yield Paragraph(text, alert=not line.ok)


def _signed(value: float, decimals: int = 3) -> str:
    return number_text(value, decimals, "+")
