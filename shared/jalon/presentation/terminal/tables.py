"""A result as tables for the terminal. Columns are padded, never cut, and ids are never markup."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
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
    print_columns(console, title, headings, list(zip(*rows, strict=True)))


def print_columns(console: Output, title: str, headings: Sequence[str], columns: Sequence[Sequence[str]]) -> None:
    """The same for a table that is given by its columns."""
    if not columns or not columns[0]:
        return
    padded = starmap(_padded, zip(headings, columns, strict=True))
    print_section(console, title, [*map(str.rstrip, map("  ".join, zip(*padded, strict=True)))])


def _padded(heading: str, texts: Sequence[str]) -> Iterable[str]:
    """A column's heading, a rule and its texts, at one width."""
    column = [heading.lstrip(">"), "", *texts]
    lengths: Iterable[int]
    if (whole := "".join(column)).isascii() and whole.isprintable():
        lengths = repeat(width := max(map(len, column)))
    else:
        # A letter may fill two cells of a terminal, or none.
        from rich.cells import cell_len

        width = max(map(cell_len, column))
        lengths = (width + len(text) - cell_len(text) for text in column)
    column[1] = "-" * width
    return map(str.rjust if heading.startswith(">") else str.ljust, column, lengths)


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
    print_columns(console, _("Points"), (*headings, _("Status")), _point_columns(result.points))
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
    print_columns(console, _("Tapes"), headings, _tape_columns(result.tapes))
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


def _metres(values: Sequence[float | None], sign: str = "") -> list[str]:
    """`number_text` for a column. One format for all of it takes half the time."""
    known = tuple([value for value in values if value is not None])
    texts = (f"%{sign}.3f " * len(known) % known).replace("-0.000", f"{sign}0.000").split()
    if len(known) < len(values):
        following = iter(texts)
        return ["" if value is None else next(following) for value in values]
    return texts


def _point_columns(by_name: Mapping[str, PointResult]) -> list[list[str]]:
    points = list(by_name.values())
    grades = [point.grade for point in points]
    classes = {grade: class_text(grade) for grade in set(grades)}
    return [
        list(by_name),
        _metres([point.east for point in points]),
        _metres([point.north for point in points]),
        ["" if point.height is None else height_text(point) + " " * point.height_checked for point in points],
        [classes[grade] for grade in grades],
        list(map(status_text, points)),
    ]


def _line_row(line: LineResult) -> Sequence[str]:
    lengths = number_text(line.taped), number_text(line.computed)
    decimals = quotient_decimals(line.taped or line.computed or 0)
    quotients = number_text(line.phi, decimals, "+"), number_text(line.psi, decimals, "+")
    check = _("not taped") if line.taped is None and line.ok is None else check_text(line.ok)
    if line.blind:
        check += ", " + _(_BLIND[line.blind])
    return line.start, line.end, *lengths, *quotients, number_text(line.f, 5, "+"), number_text(line.v, sign="+"), check


def _tape_columns(tapes: Sequence[TapeResult]) -> list[list[str]]:
    checks = {ok: check_text(ok) for ok in (True, False, None)}
    return [
        [tape.start for tape in tapes],
        [tape.end for tape in tapes],
        _metres([tape.measured for tape in tapes]),
        _metres([None if tape.reduced is None else tape.computed for tape in tapes]),
        _metres([tape.misfit for tape in tapes], "+"),
        [tape_check_text(tape) if tape.blamed else checks[tape.ok] for tape in tapes],
    ]


def _mark_row(check: CheckResult) -> Sequence[str]:
    differences = (number_text(metres, sign="+") for metres in (check.east, check.north, check.height))
    sign = SIGNS["quiet" if check.ok is None else "good" if check.ok else "bad"]
    return check.point, "–".join(check.source), *differences, f"{sign} {mark_check_text(check)}"


def _parcel_row(name: str, parcel: ParcelResult) -> Sequence[str]:
    corners = _("accepted") if parcel.accepted else _("not all accepted")
    return name, number_text(parcel.area, 2), number_text(parcel.perimeter), corners
