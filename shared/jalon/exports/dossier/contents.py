"""Puts a mutation's dossier together."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain

from jalon.engine.compute import Engine
from jalon.engine.result import MutationResult, Result
from jalon.errors import InputError, cite
from jalon.exports.computed_job import ComputedJob
from jalon.exports.dmav.parcels import foreign_points
from jalon.exports.dossier import tables
from jalon.exports.dossier.plan import Caption, mutation_plan
from jalon.exports.dossier.readiness import open_points, remarks, shortcomings
from jalon.exports.dossier.sides import corner_ids
from jalon.exports.report.document import (
    Block,
    Contents,
    Document,
    Facts,
    Heading,
    Paragraph,
    Signature,
    Verdict,
    printable,
)
from jalon.exports.report.figures import day_text
from jalon.exports.report.survey import numbered, report_parts, reporting
from jalon.exports.signed import remark
from jalon.presentation.text.results import listed
from jalon.translation import _

_TO_FILL_IN = "." * 24


def dossier(work: ComputedJob, options: Mapping[str, str]) -> tuple[Document, list[str]]:
    """The dossier, and notices for the user."""
    with reporting(work, options) as subject:
        engine, result = subject.engine, subject.result
        name = _chosen(result, options.get("mutation"))
        mutation, day = result.mutations[name], day_text(subject.day)
        commune, place = (printable(options.get(key, "")) for key in ("commune", "place"))
        title = _("Mutation {name}").format(name=name)
        wanting = shortcomings(result, mutation)
        extract = _extract(engine, result, mutation)
        surveyed, survey_facts, annex = report_parts(subject, extract)
        sentences = [shortcoming.sentence for shortcoming in wanting]
        lead = _("NOT READY TO SIGN") if wanting else _("The table closes, and every new point is set and proven.")
        rivals = _("Other mutations are pending on these parcels: {names}.").format(names=listed(mutation.rivals))
        details = [
            *sentences,
            *remarks(result, mutation),
            *filter(None, [remark(subject.signed, "dossier")]),
            *[rivals] * bool(mutation.rivals),
            f"{_('Survey report')} – {surveyed.text}",
        ]
        named = [(_("Commune"), commune or _TO_FILL_IN), (_("Mutation"), name), (_("Locality"), place)]
        named = [pair for pair in (*named, (_("Date"), day)) if pair[1]]
        states = [(_("Old parcels"), ", ".join(mutation.old) or "–"), (_("New parcels"), ", ".join(mutation.parcels))]
        signature = Signature((_("Place and date"), subject.signature))
        labels = [shortcoming.label for shortcoming in wanting]
        caption = Caption(named, subject.signature, labels, open_points(result, mutation))
        blocks: list[Block] = [
            Verdict(lead, details, not wanting and surveyed.good),
            Facts([*named, *states]),
            signature,
            Signature((_("Place and date"), _("The owners' signatures"))),
            Contents(_("Contents")),
            Heading(f"1  {_('Mutation plan')}", new_page=True),
            *mutation_plan(result, mutation, caption, with_parts=options.get("parts") == "yes"),
            Heading(f"2  {_('Mutation table')}", new_page=True),
            Facts(named),
            *tables.areas(result, mutation),
            signature,
            Heading(f"3  {_('Points and sides')}"),
            *tables.points(result, mutation),
            *tables.sides(result, mutation),
            Heading(f"A  {_('Annex: survey report')}", new_page=True),
            *_left_out(result, extract),
            surveyed,
            survey_facts,
            *numbered(annex, "A."),
        ]
        document = subject.document(title, _("Mutation dossier"), " · ".join(filter(None, (commune, title))), blocks)
    blank = [] if commune else ["the commune is left blank (--set commune=NAME fills it in)"]
    return document, [*sentences, *blank]


def _chosen(result: Result, name: str | None) -> str:
    names = list(result.mutations)
    if not names:
        raise InputError("there is no mutation: no parcel is entered with mutation=NAME")
    if name is None and len(names) > 1:
        raise InputError(f"there are several mutations; choose one of {listed(names)} with --set mutation=NAME")
    if name is not None and name not in names:
        raise InputError(f"--set mutation is one of {listed(names)}, not {cite(name)}")
    return name or names[0]


def _extract(engine: Engine, result: Result, mutation: MutationResult) -> Result:
    """The result without the given points, parcels and outlines that neither the mutation nor the survey touches."""
    parcels = {name: parcel for name, parcel in result.parcels.items() if name in mutation.old}
    kept = {
        *corner_ids([*parcels.values(), *mutation.parcels.values()]),
        *chain(mutation.old_marks, result.undetermined, *engine.sighted_pairs()),
        *(name for name, point in result.points.items() if point.methods != ("given",)),
        *(check.point for check in result.checks),
    }
    # Another design's point stays only where the survey rests on it.
    foreign = foreign_points(result, mutation.name)
    kept = (kept - foreign) | {
        *(sight.target for setup in result.setups for sight in setup.sights),
        *(setup.station for setup in result.setups),
        *chain.from_iterable((tape.start, tape.end) for tape in result.tapes),
        *chain.from_iterable((line.start, line.end) for line in result.lines),
        *chain.from_iterable(traverse.route for traverse in result.traverses),
        *chain.from_iterable(walls.route for walls in result.chains),
    }
    outlines = {
        name: outline
        for name, outline in result.outlines.items()
        if not all(engine.is_given(corner.id) for corner in outline.corners)
    }
    kept.update(corner.id for outline in outlines.values() for corner in outline.corners)
    left_out = result.points.keys() - kept
    return replace(
        result,
        points={name: point for name, point in result.points.items() if name in kept},
        parcels=parcels,
        checks=tuple(check for check in result.checks if check.point in kept),
        mutations={mutation.name: mutation},
        outlines=outlines,
        findings=tuple(found for found in result.findings if not (found.points and left_out.issuperset(found.points))),
    )


def _left_out(result: Result, extract: Result) -> list[Block]:
    counts = {
        "points": len(result.points) - len(extract.points),
        "parcels": len(result.parcels) - len(extract.parcels),
        "outlines": len(result.outlines) - len(extract.outlines),
        "findings": len(result.findings) - len(extract.findings),
    }
    text = _(
        "This annex covers the mutation and all that was measured. The job's full report also holds: given points "
        "{points}, parcels {parcels}, outlines {outlines}, findings {findings}."
    )
    return [Paragraph(text.format(**counts))] if any(counts.values()) else []
