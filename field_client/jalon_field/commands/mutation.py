"""The `jalon cogo` commands that design a mutation: divide, cut, merge and withdraw."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jalon.cli.common import console, print_json, print_notices, read_ledger
from jalon.cli.program import AsJson, Assume, Grade
from jalon.errors import InputError
from jalon_field.commands.cogo_common import In, add_to_job

if TYPE_CHECKING:
    from jalon.book.ledger import Ledger
    from jalon.jobs.mutations.design import Designer, Step

Mutation = Annotated[str | None, typer.Option(metavar="NAME", help="Store this as the next step of that mutation.")]
To = Annotated[str | None, typer.Option(metavar="PARCEL", help="A new parcel or a neighbour, for the part cut off.")]
Ids = Annotated[list[str] | None, typer.Option("--store", metavar="ID...", help="The ids of the new points.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Work on the mutation's parcels, but store nothing.")]


def divide(
    parcel: str,
    area: Annotated[str, typer.Argument(help="Square metres, or a share such as 1/2 or 25%.")],
    *,
    parallel: Annotated[
        tuple[str, str] | None, typer.Option(metavar="A B", help="Cut parallel to A–B, with AREA on its side.")
    ] = None,
    through: Annotated[str | None, typer.Option(metavar="P", help="Cut from P, with AREA to the right.")] = None,
    inputs: In = None,
    mutation: Mutation = None,
    to: To = None,
    ids: Ids = None,
    dry_run: DryRun = False,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
) -> None:
    """Cut an area off a parcel, parallel to a line or through a point of its boundary."""
    if (parallel is None) == (through is None):
        raise InputError("give either --parallel A B or --through P")

    def make(designer: "Designer") -> "Step":
        return designer.parallel(parcel, area, *parallel) if parallel else designer.through(parcel, area, through or "")

    _design(make, read_ledger(inputs or (), grade, assume), inputs or (), mutation, to, ids, dry_run, as_json)


def cut(
    parcel: str,
    points: Annotated[list[str], typer.Argument(metavar="POINT...")],
    *,
    inputs: In = None,
    mutation: Mutation = None,
    to: To = None,
    ids: Ids = None,
    dry_run: DryRun = False,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
) -> None:
    """Cut off the part of a parcel that lies to the right of these points."""
    ledger = read_ledger(inputs or (), grade, assume)
    _design(lambda designer: designer.along(parcel, points), ledger, inputs or (), mutation, to, ids, dry_run, as_json)


def merge(
    parcel: str,
    other: str,
    *,
    inputs: In = None,
    mutation: Mutation = None,
    dry_run: DryRun = False,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
) -> None:
    """Add the other parcel to the first."""
    ledger = read_ledger(inputs or (), grade, assume)
    _design(lambda designer: designer.merge(parcel, other), ledger, inputs or (), mutation, None, (), dry_run, as_json)


def withdraw(mutation: str, *, inputs: In = None) -> None:
    """Void a mutation's parcels, and the points made for it that no other entry names."""
    from jalon.jobs.mutations.storing import withdrawal_entries

    add_to_job(inputs or (), withdrawal_entries(read_ledger(inputs or (), None, None), mutation), "withdraw")
    print(f"Withdrew mutation {mutation}")


def _design(
    make: Callable[["Designer"], "Step"],
    ledger: "Ledger",
    inputs: Sequence[Path],
    mutation: str | None,
    to: str | None,
    ids: Sequence[str] | None,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Prints a step, and stores it if it belongs to a mutation."""
    from jalon.book.entries import Constructed
    from jalon.book.left_out_parcels import left_out_parcels
    from jalon.engine.compute import compute
    from jalon.jobs.cogo.context import CogoContext
    from jalon.jobs.mutations.design import Designer
    from jalon.jobs.mutations.storing import step_entries
    from jalon.jobs.mutations.text import step_text
    from jalon.presentation.cogo_answer import answer_json
    from jalon.presentation.terminal.cogo import print_answer
    from jalon.translation import ENGLISH, language, speaking

    if ids and not mutation:
        raise InputError("nothing was stored: --store names a mutation's new points, so give --mutation NAME too")
    with speaking(ENGLISH if as_json else language()):
        context = CogoContext(compute(ledger), has_input=bool(inputs))
        step = make(Designer(context, mutation, to, ids or (), left_out_parcels(ledger)))
    print_notices(f"Warning: {warning}" for warning in context.warnings)
    records = add_to_job(inputs, step_entries(ledger, mutation, step), "--mutation") if mutation and not dry_run else []
    if as_json:
        stored = [{"id": r.entry.id, "ref": r.ref} for r in records if isinstance(r.entry, Constructed)]
        parcels = {name: shape.area for name, shape in step.parcels.items()}
        print_json(answer_json(step.answer) | {"parcels": parcels, "warnings": context.warnings, "stored": stored})
        return
    if mutation or not step.answer.rows:
        print(*step_text(step), sep="\n")
    else:
        print_answer(step.answer, context.settings.angles, console())
    if records:
        print(f"Stored in mutation {mutation}")
