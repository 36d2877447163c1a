"""The dossier's tables: the areas, the points and the new sides."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from jalon.engine.result import MutationResult, Result
from jalon.exports.dossier.readiness import open_points, replaced_marks
from jalon.exports.dossier.sides import new_parcel_sides
from jalon.exports.dossier.symbols import mark_text
from jalon.exports.report.document import Block, Heading, Note, Paragraph, Row, Table, table
from jalon.exports.report.figures import coordinate_headings
from jalon.presentation.text.results import finding_text, number_text
from jalon.translation import _

# The characters that the old parcels' columns may take in one table, with their gaps.
_ROOM = 96


def areas(result: Result, mutation: MutationResult) -> Iterator[Block]:
    """The table with old parcels as columns and new ones as rows, and then each parcel's gains and losses."""
    parts = Counter[tuple[str, str]]()
    for part in mutation.parts:
        parts[part.source, part.target] += part.area
    # What does not close must not pass for rounding.
    rest = _("Rounding") if mutation.ok else _("Difference")
    if not mutation.ok:
        yield Paragraph(f"{_('The table does not close')}.", alert=True)
        for found in result.findings:
            if found.kind == "mutation-mismatch" and found.values["name"] == mutation.name:
                yield Paragraph(finding_text(found, result.settings.angles), alert=True)
    if mutation.unmeasured:
        return
    yield Note(
        _(
            "Old parcels are the columns, and new parcels the rows. Each area is rounded to 1 m² on its own. "
            "Rounding differences are shown, not spread."
        )
    )
    yield from _cross_tables(mutation, parts, rest)
    yield Heading(_("Gains and losses"), 2)
    yield _balance(mutation, parts, rest)


def _cross_tables(mutation: MutationResult, parts: Counter[tuple[str, str]], rest: str) -> Iterator[Table]:
    old, new = mutation.old, mutation.new
    from_old, to_new, targets = Counter[str](), Counter[str](), defaultdict[str, set[str]](set)
    for (source, target), area in parts.items():
        if source in old and target in new:
            from_old[source] += area
            to_new[target] += area
            targets[source].add(target)
    below = {source: area - from_old[source] for source, area in old.items()}
    # The corner cancels the row of roundings, which is no parcel. The last row then leads from the old sum to the new.
    corner, sums = (
        _signed(-sum(below.values())),
        (_signed(sum(new.values()) - sum(old.values())), str(sum(new.values()))),
    )
    old_area, order = f"{_('Old area')} (Σ {sum(old.values())})", {target: at for at, target in enumerate(new)}
    groups = _column_groups(old)
    for group in groups:
        # The last table has the new areas, and so every row. The others leave out the rows that would be empty.
        last = group is groups[-1]
        rows = []
        for target in (
            new if last else sorted(set().union(*(targets[source] for source in group)), key=order.__getitem__)
        ):
            shares = (str(parts[source, target] or "") for source in group)
            rows.append(Row((target, *shares, *(_signed(new[target] - to_new[target]), str(new[target])) * last)))
        rows.append(Row((rest, *(_signed(below[source]) for source in group), *(corner, "0") * last), not mutation.ok))
        rows.append(Row((old_area, *(str(old[source]) for source in group), *sums * last), total=True))
        headings = [_("Parcel"), *group, *(rest, f"{_('New area')} [m²]") * last]
        yield Table(headings, [False, *[True] * (len(headings) - 1)], rows)


def _column_groups(areas: Mapping[str, int]) -> list[list[str]]:
    """The old parcels, in groups whose columns fit across a page."""
    groups, used = [list[str]()], 0
    for name, area in areas.items():
        width = max(len(name), len(str(area))) + 2
        if used and used + width > _ROOM:
            groups.append([])
            used = 0
        groups[-1].append(name)
        used += width
    return groups


def _balance(mutation: MutationResult, parts: Counter[tuple[str, str]], rest: str) -> Table:
    figures, gains, losses = {}, Counter[str](), Counter[str]()
    for (source, target), area in parts.items():
        if source != target:
            gains[target] += area
            losses[source] += area
    for name in {**mutation.old, **mutation.new}:
        old, new = mutation.old.get(name, 0), mutation.new.get(name, 0)
        figures[name] = old, gains[name], -losses[name], new - old - gains[name] + losses[name], new

    def row(name: str, values: Sequence[int], *, total: bool = False) -> Row:
        return Row((name, str(values[0] or "–"), *map(_signed, values[1:4]), str(values[4] or "–")), total=total)

    sums = [sum(values[at] for values in figures.values()) for at in range(5)]
    headings = (f">{heading} [m²]" for heading in (_("Old area"), _("Gain"), _("Loss"), rest, _("New area")))
    return table((_("Parcel"), *headings), [*map(row, figures, figures.values()), row("Σ", sums, total=True)])


def _signed(area: int) -> str:
    return f"{area:+}" if area else "0"


def points(result: Result, mutation: MutationResult) -> Iterator[Block]:
    reasons, replaced = open_points(result, mutation), replaced_marks(result, mutation)
    for title, names, ready in (
        (_("New points"), mutation.new_points, _("set and proven")),
        (_("Old marks that the new points rest on"), mutation.old_marks, _("checked")),
        (_("Points removed"), mutation.removed_points, ""),
    ):
        rows = []
        for name in names:
            point = result.points.get(name)
            figures = (number_text(point.east), number_text(point.north), mark_text(point)) if point else ("", "", "")
            status = ready and (_(reasons[name].status) if name in reasons else ready)
            status = _("mark not found") if ready and name in replaced else status
            rows.append(Row((name, *figures, status), alert=name in reasons))
        if rows:
            yield Heading(title, 2)
            yield table((_("Point"), *coordinate_headings(), _("Mark"), _("Status")), rows)


def sides(result: Result, mutation: MutationResult) -> list[Block]:
    rows = [
        Row((start, end, number_text(arc.length, 2), number_text(arc.turn * arc.radius or None, 2)))
        for start, end, arc, is_new in new_parcel_sides(result, mutation)
        if is_new
    ]
    headings = _("From"), _("To"), f">{_('Length')} [m]", f">{_('Radius')} [m]"
    return [Heading(_("New sides"), 2), table(headings, rows)] if rows else []
