"""Puts a job's report together."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from typing import NamedTuple, TypeAlias

from jalon.book.decisions import entries_digest
from jalon.book.ledger import Ledger
from jalon.collector import without_collection
from jalon.engine.compute import Engine
from jalon.engine.result import Result
from jalon.errors import InputError, cite
from jalon.exports.computed_job import ComputedJob, Signed
from jalon.exports.kinds import listed_kinds
from jalon.exports.report import lists, marks, title_block
from jalon.exports.report.adjustment import adjustment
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
from jalon.exports.report.form_26 import forms_26
from jalon.exports.report.plan import plan
from jalon.exports.report.stations import station_sheets
from jalon.exports.report.traverse_form import traverse_forms
from jalon.exports.signed import remark
from jalon.translation import LANGUAGES, _, language, speaking

Section: TypeAlias = tuple[str, list[Block]]


class Subject(NamedTuple):
    """The job that a document is made of, with the options of `--set`."""

    name: str
    ledger: Ledger
    engine: Engine
    options: Mapping[str, str]
    day: date
    digest: str
    result: Result
    signed: Signed | None

    @property
    def surveyor(self) -> str:
        return printable(self.options.get("surveyor", ""))

    @property
    def signature(self) -> str:
        """The caption of the surveyor's signature."""
        return ", ".join(filter(None, (_("Signature"), self.surveyor)))

    def document(self, title: str, subtitle: str, running_title: str, blocks: Sequence[Block]) -> Document:
        footer = f"{running_title} · {day_text(self.day)} · SHA-256 {self.digest[:16]}…"
        # Translators: the foot of each page. Keep {page} before {pages}, and end with {pages}.
        before, between, _rest = re.split(r"\{pages?\}", _("Page {page} of {pages}"))
        title = printable(self.options.get("title", title))
        return Document(language(), title, subtitle, self.surveyor, self.day, footer, (before, between), blocks)


@contextmanager
def reporting(work: ComputedJob, options: Mapping[str, str]) -> Iterator[Subject]:
    """Computes a job, and speaks the document's language meanwhile."""
    # The forms need more of the engine than a result holds. One copy of the entries serves them and the digest.
    ledger = work.ledger.copy()
    day = _day(options["date"]) if "date" in options else date.today()
    chosen = options.get("language")
    with speaking(chosen if chosen in LANGUAGES else ledger.settings().language or language()), without_collection():
        engine = Engine(ledger)
        today = engine.result()
        result = work.result() if work.signed else today
        yield Subject(printable(work.name), ledger, engine, options, day, entries_digest(ledger), result, work.signed)


def survey_report(work: ComputedJob, options: Mapping[str, str]) -> Document:
    with reporting(work, options) as subject:
        result = subject.result
        if not result.points and not result.undetermined:
            raise InputError("there is nothing to report: no entry names a point")
        verdict, facts, sections = report_parts(subject, result)
        signature = Signature((_("Place and date"), subject.signature))
        blocks = [verdict, facts, signature, Contents(_("Contents")), *numbered(sections)]
        return subject.document(subject.name, _("Survey report"), subject.name, blocks)


def numbered(sections: Iterable[Section], prefix: str = "") -> Iterator[Block]:
    """The sections that hold something, under numbered headings. The first starts a page."""
    for number, (title, content) in enumerate((section for section in sections if section[1]), 1):
        yield Heading(f"{prefix}{number}  {title}", new_page=number == 1)
        yield from content


def report_parts(subject: Subject, result: Result) -> tuple[Verdict, Facts, list[Section]]:
    """The survey report on a result, which may be a part of the job's."""
    name, ledger, engine, options, day, digest, _whole, signed = subject
    # What only the engine knows would contradict a result that other rules gave.
    in_step = signed != "rules-changed"
    sheets, sheet_of = plan(engine, result)
    adjusted, doubts = adjustment(engine, result) if in_step else ([], [])
    if signed and adjusted:
        adjusted.insert(0, Paragraph(_("The adjustment is not kept at a sign-off. It follows today's rules.")))
    doubts = [*doubts, *filter(None, [remark(signed, "html")])]
    sections: list[Section] = [
        (_("Plan"), sheets),
        (_("Class list"), lists.class_list(result, sheet_of, listed_kinds(ledger, result))),
        (_("Parcels"), lists.parcels(result)),
        (_("Outlines"), lists.outlines(result)),
        (_("Marks checked"), marks.checked_marks(result)),
        (_("Designed and set out"), marks.set_out(engine, result) if in_step else []),
        (_("Local fits"), marks.local_fits(result)),
        (_("Traverses"), traverse_forms(result)),
        (_("Lines of operation (form 26)"), forms_26(result, engine.lines()) if in_step else []),
        (_("Chains of walls"), lists.chains(result)),
        (_("Tape checks"), lists.tapes(result)),
        (_("Set-ups"), list(station_sheets(result, readings=options.get("readings") != "no"))),
        (_("Adjustment"), adjusted),
        (_("Open findings"), lists.findings(result)),
        (_("The entries behind this report"), title_block.provenance(ledger, digest)),
    ]
    facts = title_block.facts(name, ledger, result.settings, subject.surveyor, day)
    return title_block.verdict(result, ledger, doubts), facts, sections


def _day(typed: str) -> date:
    swiss = re.fullmatch(r"([0-9]{1,2})\.([0-9]{1,2})\.([0-9]{4})", typed)
    try:
        return date(*map(int, reversed(swiss.groups()))) if swiss else date.fromisoformat(typed)
    except ValueError:
        raise InputError(f"--set date is a day like 2026-03-31 or 31.03.2026, not {cite(typed)}") from None
