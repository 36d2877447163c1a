"""A result as tables for the terminal. Columns are padded, never cut, and ids are never markup."""

import textwrap
from collections.abc import Iterable, Sequence
from itertools import repeat, starmap

from jalon.engine.result import CheckResult, LineResult, ParcelResult, PointResult, Result, TapeResult
from jalon.geometry.orthogonal import quotient_decimals
from jalon.presentation.causes import shown_findings
from jalon.presentation.status import SIGNS, check_text, status_text, tape_check_text
from jalon.presentation.terminal.output import Output
from jalon.presentation.text.fits import fit_headings, fit_rows, fit_text
from jalon.presentation.text.mutations import mutation_notes, mutation_rows
from jalon.presentation.text.results import (
    class_text,
    finding_text,
    height_legend,
    height_text,
    mark_check_text,
    number_text,
    setup_text,
    summary_text,
    traverse_text,
)
from jalon.translation import N_, _

_BLIND = {"east": N_("blind to an error in east"), "north": N_("blind to an error in north")}


def print_table(console: Output, title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Prints a table, unless it has no rows. A heading that starts with > is a column of numbers."""
    cells = [[heading.lstrip(">") for heading in headings], *rows]
    if len(cells) == 1:
        return
    columns = zip(headings, zip(*cells, strict=True), strict=True)
    padded = [_padded(column, right=heading.startswith(">")) for heading, column in columns]
    print_section(console, title, [*map(str.rstrip, map("  ".join, zip(*padded, strict=True)))])


def _padded(column: Sequence[str], *, right: bool) -> list[str]:
    """A column's texts at one width, with a rule under the first."""
    lengths: Iterable[int]
    if (whole := "".join(column)).isascii() and whole.isprintable():
        lengths = repeat(width := max(map(len, column)))
    else:
        # A letter may fill two cells of a terminal, or none.
        from rich.cells import cell_len

        width = max(map(cell_len, column))
        lengths = (width + len(text) - cell_len(text) for text in column)
    padded = list(map(str.rjust if right else str.ljust, column, lengths))
    padded.insert(1, "-" * width)
    return padded


def print_section(console: Output, title: str, lines: Sequence[str]) -> None:
    if lines:
        console.out(title, style="bold", highlight=False)
        # Rich would take seconds to lay out a large job, and has nothing to add to plain lines.
        console.file.write("\n".join(lines) + "\n\n")


def wrapped(console: Output, lines: Iterable[str], indent: str = "  ") -> list[str]:
    """The lines folded to the width of a terminal. In a pipe or a file, each stays whole."""
    return [
        textwrap.fill(line, console.width, subsequent_indent=indent) if console.is_terminal else line for line in lines
    ]


def print_result(result: Result, console: Output) -> None:
    unit = result.settings.angles
    headings: tuple[str, ...] = _("Point"), ">" + _("East"), ">" + _("North"), ">" + _("Height"), ">" + _("Class")
    print_table(console, _("Points"), (*headings, _("Status")), starmap(_point_row, result.points.items()))
    if legend := height_legend(result.points.values()):
        console.file.write(legend + "\n\n")
    print_section(console, _("Without coordinates"), [", ".join(result.undetermined)] if result.undetermined else [])
    print_section(console, _("Set-ups"), [setup_text(setup, unit) for setup in result.setups])
    print_section(console, _("Traverses"), [traverse_text(traverse, unit) for traverse in result.traverses])
    for fit in result.fits.values():
        print_table(console, fit_text(fit, unit), fit_headings(), fit_rows(fit))
    headings = _("From"), _("To"), ">" + _("Taped"), ">" + _("Computed"), ">phi", ">psi", ">f", ">v", _("Check")
    print_table(console, _("Lines"), headings, map(_line_row, result.lines))
    headings = _("From"), _("To"), ">" + _("Measured"), ">" + _("Computed"), ">" + _("Difference"), _("Check")
    print_table(console, _("Tapes"), headings, map(_tape_row, result.tapes))
    headings = _("Point"), _("From"), ">" + _("East"), ">" + _("North"), ">" + _("Height"), _("Check")
    print_table(console, _("Marks checked"), headings, map(_mark_row, result.checks))
    headings = _("Parcel"), ">" + _("Area"), ">" + _("Perimeter"), _("Corners")
    print_table(console, _("Parcels"), headings, starmap(_parcel_row, result.parcels.items()))
    for name, mutation in result.mutations.items():
        title, headings = _("Mutation {name}").format(name=name), (_("Old parcel"), _("New parcel"), ">m²")
        print_table(console, title, headings, mutation_rows(mutation))
        console.file.write("\n".join(wrapped(console, mutation_notes(mutation))) + "\n\n")
    shown = shown_findings(result.findings, result.traverses)
    findings = (f"{finding.kind}: {finding_text(finding, unit)}" for finding in shown)
    print_section(console, _("Findings"), wrapped(console, findings))
    console.out(summary_text(result) + ".", style="bold", highlight=False)


def _point_row(name: str, point: PointResult) -> Sequence[str]:
    height = height_text(point) + " " * point.height_checked
    return name, f"{point.east:z.3f}", f"{point.north:z.3f}", height, class_text(point.grade), status_text(point)


def _line_row(line: LineResult) -> Sequence[str]:
    lengths = number_text(line.taped), number_text(line.computed)
    decimals = quotient_decimals(line.taped or line.computed or 0)
    quotients = number_text(line.phi, decimals, "+"), number_text(line.psi, decimals, "+")
    check = _("not taped") if line.taped is None and line.ok is None else check_text(line.ok)
    if line.blind:
        check += ", " + _(_BLIND[line.blind])
    return line.start, line.end, *lengths, *quotients, number_text(line.f, 5, "+"), number_text(line.v, sign="+"), check


def _tape_row(tape: TapeResult) -> Sequence[str]:
    misfit = tape.misfit
    computed, difference = ("", "") if misfit is None else (f"{tape.computed:z.3f}", f"{misfit:+z.3f}")
    return tape.start, tape.end, f"{tape.measured:z.3f}", computed, difference, tape_check_text(tape)


def _mark_row(check: CheckResult) -> Sequence[str]:
    differences = (number_text(metres, sign="+") for metres in (check.east, check.north, check.height))
    sign = SIGNS["quiet" if check.ok is None else "good" if check.ok else "bad"]
    return check.point, "–".join(check.source), *differences, f"{sign} {mark_check_text(check)}"


def _parcel_row(name: str, parcel: ParcelResult) -> Sequence[str]:
    corners = _("accepted") if parcel.accepted else _("not all accepted")
    return name, number_text(parcel.area, 2), number_text(parcel.perimeter), corners
