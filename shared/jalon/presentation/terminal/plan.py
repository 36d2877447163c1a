"""A plan as tables for the terminal."""

from jalon.engine.planning import Plan
from jalon.presentation.terminal.output import Output
from jalon.presentation.terminal.tables import print_section, print_table, wrapped
from jalon.presentation.text.plan import (
    grouped_advice,
    has_failed_tapes,
    label,
    measurement_text,
    plan_summary,
    purpose_text,
    unserved,
)
from jalon.translation import _


def print_plan(plan: Plan, console: Output) -> None:
    print_section(
        console, label("title/first"), [*map(measurement_text, plan.sights), *map(measurement_text, plan.positions)]
    )
    headings = ">" + label("heading/number"), *(label(f"heading/{key}") for key in ("from", "to", "serves", "purpose"))
    rows = (
        (str(number), tape.start, tape.end, ", ".join(tape.serves), ", ".join(map(purpose_text, tape.purposes)))
        for number, tape in enumerate(plan.tapes, 1)
    )
    print_table(console, label("title/tapes"), headings, rows)
    print_section(console, label("title/undecided"), [", ".join(plan.undecided)] if plan.undecided else [])
    lines = [f"{', '.join(points)}: {advice}" for points, advice in grouped_advice(unserved(plan), plan.max_length)]
    print_section(console, label("title/unreachable"), wrapped(console, lines))
    if has_failed_tapes(plan):
        console.file.write(_("After a failed tape, jalon explain may name the slip.") + "\n\n")
    console.out(plan_summary(plan), style="bold", highlight=False)
