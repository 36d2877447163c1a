"""A result as tables for the terminal. Columns are padded, never cut, and ids are never markup."""

import textwrap
from collections.abc import Iterable, Sequence

from rich.cells import cell_len
from rich.console import Console

from jalon.engine.result import Result
from jalon.geometry.orthogonal import quotient_decimals
from jalon.presentation.status import check_text, status_text, tape_check_text
from jalon.presentation.text.results import class_text, finding_text, number_text, summary_text, traverse_text
from jalon.translation import N_, _

_BLIND = {"east": N_("blind to an error in east"), "north": N_("blind to an error in north")}


def print_table(console: Console, title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Prints a table, unless it has no rows. A heading that starts with > is a column of numbers."""
    cells = [[heading.lstrip(">") for heading in headings], *rows]
    if len(cells) == 1:
        return
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        padded = []
        for text, width, heading in zip(row, widths, headings, strict=True):
            blank = " " * (width - cell_len(text))
            padded.append(blank + text if heading.startswith(">") else text + blank)
        lines.append("  ".join(padded).rstrip())
    lines.insert(1, "  ".join("-" * width for width in widths))
    print_section(console, title, lines)


def print_section(console: Console, title: str, lines: Sequence[str]) -> None:
    if lines:
        console.out(title, style="bold", highlight=False)
        # Rich would take seconds to lay out a large job, and has nothing to add to plain lines.
        console.file.write("\n".join(lines) + "\n\n")


def print_result(result: Result, console: Console) -> None:
    unit = result.settings.angles
    print_table(
        console,
        _("Points"),
        (_("Point"), ">" + _("East"), ">" + _("North"), ">" + _("Height"), ">" + _("Class"), _("Status")),
        (
            (point, *map(number_text, (p.east, p.north, p.height)), class_text(p.grade), status_text(p))
            for point, p in result.points.items()
        ),
    )
    print_section(console, _("Without coordinates"), [", ".join(result.undetermined)] if result.undetermined else [])
    print_section(console, _("Traverses"), [traverse_text(traverse, unit) for traverse in result.traverses])
    print_table(
        console,
        _("Lines"),
        (_("From"), _("To"), ">" + _("Taped"), ">" + _("Computed"), ">phi", ">psi", ">f", ">v", _("Check")),
        (
            (
                line.start,
                line.end,
                *map(number_text, (line.taped, line.computed)),
                *(
                    number_text(value, quotient_decimals(line.taped or line.computed or 0), "+")
                    for value in (line.phi, line.psi)
                ),
                number_text(line.f, 5, "+"),
                number_text(line.v, sign="+"),
                (_("not taped") if line.taped is None and line.ok is None else check_text(line.ok))
                + (", " + _(_BLIND[line.blind]) if line.blind else ""),
            )
            for line in result.lines
        ),
    )
    print_table(
        console,
        _("Tapes"),
        (_("From"), _("To"), ">" + _("Measured"), ">" + _("Computed"), ">" + _("Difference"), _("Check")),
        (
            (
                tape.start,
                tape.end,
                *map(number_text, (tape.measured, tape.computed)),
                number_text(tape.misfit, sign="+"),
                tape_check_text(tape),
            )
            for tape in result.tapes
        ),
    )
    print_table(
        console,
        _("Parcels"),
        (_("Parcel"), ">" + _("Area"), ">" + _("Perimeter"), _("Corners")),
        (
            (
                name,
                number_text(p.area, 2),
                number_text(p.perimeter),
                _("accepted") if p.accepted else _("not all accepted"),
            )
            for name, p in result.parcels.items()
        ),
    )
    findings = [f"{finding.kind}: {finding_text(finding, unit)}" for finding in result.findings]
    if console.is_terminal:
        findings = [textwrap.fill(text, console.width, subsequent_indent="  ") for text in findings]
    print_section(console, _("Findings"), findings)
    console.out(summary_text(result) + ".", style="bold", highlight=False)
