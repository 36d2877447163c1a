"""Puts a job's report together."""

import re
from collections.abc import Mapping
from datetime import date

from jalon.book.decisions import entries_digest
from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine, without_collection
from jalon.errors import InputError, cite
from jalon.exports.computed_job import ComputedJob
from jalon.exports.kinds import listed_kinds
from jalon.exports.report import lists, marks, title_block
from jalon.exports.report.adjustment import adjustment
from jalon.exports.report.document import Block, Contents, Document, Heading, Signature, printable
from jalon.exports.report.figures import day_text
from jalon.exports.report.form_26 import forms_26
from jalon.exports.report.plan import plan
from jalon.exports.report.stations import station_sheets
from jalon.exports.report.traverse_form import traverse_forms
from jalon.translation import LANGUAGES, _, language, speaking


def survey_report(work: ComputedJob, options: Mapping[str, str]) -> Document:
    # The forms need more of the engine than a result holds. One copy of the entries serves them and the digest.
    ledger = Ledger(list(work.ledger.records.values()))
    day = _day(options["date"]) if "date" in options else date.today()
    chosen = options.get("language")
    with speaking(chosen if chosen in LANGUAGES else ledger.settings().language or language()), without_collection():
        return _document(printable(work.name), ledger, options, day)


def _document(name: str, ledger: Ledger, options: Mapping[str, str], day: date) -> Document:
    engine = Engine(ledger)
    result = engine.result()
    if not result.points and not result.undetermined:
        raise InputError("there is nothing to report: no entry names a point")
    digest, surveyor = entries_digest(ledger), printable(options.get("surveyor", ""))
    sheets, sheet_of = plan(engine, result)
    adjusted, doubts = adjustment(engine, result)
    sections: list[tuple[str, list[Block]]] = [
        (_("Plan"), sheets),
        (_("Class list"), lists.class_list(result, sheet_of, listed_kinds(ledger, result))),
        (_("Parcels"), lists.parcels(result)),
        (_("Outlines"), lists.outlines(result)),
        (_("Marks checked"), marks.checked_marks(result)),
        (_("Designed and set out"), marks.set_out(engine, result)),
        (_("Traverses"), traverse_forms(result)),
        (_("Lines of operation (form 26)"), forms_26(result, engine.lines())),
        (_("Chains of walls"), lists.chains(result)),
        (_("Tape checks"), lists.tapes(result)),
        (_("Set-ups"), list(station_sheets(result, readings=options.get("readings") != "no"))),
        (_("Adjustment"), adjusted),
        (_("Open findings"), lists.findings(result)),
        (_("The entries behind this report"), title_block.provenance(ledger, digest)),
    ]
    blocks: list[Block] = [
        title_block.verdict(result, ledger, doubts),
        title_block.facts(name, ledger, result.settings, surveyor, day),
        Signature((_("Place and date"), ", ".join(filter(None, (_("Signature"), surveyor))))),
        Contents(_("Contents")),
    ]
    for number, (title, content) in enumerate((section for section in sections if section[1]), 1):
        blocks += [Heading(f"{number}  {title}", new_page=number == 1), *content]
    title = printable(options.get("title", name))
    footer = f"{name} · {day_text(day)} · SHA-256 {digest[:16]}…"
    # Translators: the foot of each page. Keep {page} before {pages}, and end with {pages}.
    before, between, _rest = re.split(r"\{pages?\}", _("Page {page} of {pages}"))
    return Document(language(), title, _("Survey report"), surveyor, day, footer, (before, between), blocks)


def _day(typed: str) -> date:
    swiss = re.fullmatch(r"([0-9]{1,2})\.([0-9]{1,2})\.([0-9]{4})", typed)
    try:
        return date(*map(int, reversed(swiss.groups()))) if swiss else date.fromisoformat(typed)
    except ValueError:
        raise InputError(f"--set date is a day like 2026-03-31 or 31.03.2026, not {cite(typed)}") from None
