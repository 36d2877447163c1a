"""The first page: the verdict, and what the job is. And the last: which entries it rests on."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from jalon.book.decisions import decisions, sign_offs, signable
from jalon.book.entries import KINDS
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.book.settings import Settings
from jalon.engine.result import ParcelResult, Result
from jalon.exports.report.document import Block, Code, Facts, Paragraph, Verdict, printable
from jalon.exports.report.figures import day_of, day_text
from jalon.exports.report.lists import KIND_NAMES
from jalon.geometry.angles import GON
from jalon.geometry.swiss import LV03, LV95
from jalon.presentation.causes import shown_findings
from jalon.presentation.text.results import summary_text
from jalon.translation import _
from jalon.version import PROGRAM

_SWISS_GRIDS = {LV95: "CH1903+ / LV95", LV03: "CH1903 / LV03"}


def verdict(result: Result, ledger: Ledger, doubts: Sequence[str]) -> Verdict:
    """The verdict, which is good only if nothing at all is left to look at. `doubts` are the adjustment's."""
    counts = (
        (_("Points not accepted: {count}."), result.left),
        (_("Parcels not accepted: {count}."), sum(_is_open(parcel, result) for parcel in result.parcels.values())),
        (
            _("Failed tapes, lines and traverses: {count}."),
            sum(check.ok is False for checks in (result.tapes, result.lines, result.traverses) for check in checks),
        ),
        (
            _("Marks displaced or not found: {count}."),
            len({check.point for check in result.checks if check.ok is False or check.reason == "missing"}),
        ),
        (_("Open findings: {count}."), len(shown_findings(result.findings, result.traverses))),
    )
    details = [*(text.format(count=count) for text, count in counts if count), *doubts]
    if (signed := sign_offs(ledger)) and signed[-1].changed:
        details.append(_("The entries have changed since the sign-off."))
    if any(not decided.undone for decided in decisions(ledger, "adopt")):
        details.append(_("Some control was adopted from an adjustment. This report takes it as given."))
    if signed and signed[-1].reservation and not signed[-1].changed:
        details.append(_("Reservation: {text}").format(text=printable(signed[-1].reservation)))
    good = result.complete and not details
    if good:
        lead = _("Complete. {summary}.")
    else:
        lead = _("With remarks. {summary}.") if result.complete else _("Not complete. {summary}.")
    summary = summary_text(result)
    text = f"{summary}." if result.unread else lead.format(summary=summary)
    given = sum("given" in point.methods and not point.background for point in result.points.values())
    new = result.accepted + result.left - given
    origins = _("Given points: {given}. New points: {new}.").format(given=given, new=new)
    return Verdict(text, [origins, *(details or [_("No open findings.")])], good)


def _is_open(parcel: ParcelResult, result: Result) -> bool:
    """Whether a parcel is not accepted, for a reason other than its corners in the background."""
    corners = (result.points.get(corner.id) for ring in parcel.rings for corner in ring)
    wanting = [point for point in corners if not (point and point.accepted)]
    return not parcel.accepted and not (wanting and all(point and point.background for point in wanting))


def facts(name: str, ledger: Ledger, settings: Settings, surveyor: str, day: date) -> Facts:
    records = signable(ledger)
    days = sorted(filter(None, map(day_of, {record.time for record in records})))
    pairs = (
        (_("Job"), name),
        (_("Grid"), _grid(settings)),
        (_("Site height"), "" if settings.height is None or settings.crs == "local" else f"{settings.height:g} m"),
        (_("Tolerance level"), settings.level + ("" if settings.level == "TS1" else f" ({settings.profile.name})")),
        (_("Tolerances (3σ)"), _tolerances(settings)),
        (_("Stated accuracy (σ)"), _accuracy(settings)),
        (_("Failed tapes"), _("count against both ends (rule of 1970)") if settings.blame == "both-ends" else ""),
        (_("Angle unit"), settings.angles),
        (_("Crews"), _names(record.crew for record in records)),
        (_("Dates of the entries"), " – ".join(dict.fromkeys(map(day_text, days[:1] + days[-1:])))),
        (_("Surveyor in charge"), surveyor),
        (_("Date of the report"), day_text(day)),
        (_("Program"), PROGRAM),
        *((_("Sign-off"), text) for text in _sign_off(ledger)),
    )
    return Facts([(label, printable(text)) for label, text in pairs if text])


def provenance(ledger: Ledger, digest: str) -> list[Block]:
    records = signable(ledger)
    pairs = ((_("Entries"), str(len(records))), (_("Files"), _names(record.file for record in records)))
    if any(map(_is_loose, records)):
        how = _(
            "These files were read without being stored in a job. To check a copy of them, make this report again "
            "from it with jalon export, with the same options and the same version of Jalon, and compare the digests. "
            "The files' names and order play no part. Importing them into a job gives another digest."
        )
    else:
        how = _(
            "A sign-off records the same digest, and the office's sign-off page shows it. To check a copy of the job, "
            "run jalon verify on it, make this report again with jalon export, and compare the digests. Any entry "
            "that is added, corrected or voided changes the digest; signing off does not."
        )
    return [
        Facts([(label, printable(text)) for label, text in pairs if text]),
        Paragraph(_("The SHA-256 digest of the entries:")),
        Code(digest),
        Paragraph(how),
    ]


def _is_loose(record: Record) -> bool:
    # A job's own REFs are lower case.
    return record.ref[:1].isupper()


def _names(names: Iterable[str | None]) -> str:
    return ", ".join(sorted({name for name in names if name}))


def _grid(settings: Settings) -> str:
    if settings.crs == "local":
        return _("local plane, with no reductions")
    return f"{_SWISS_GRIDS[settings.crs]} ({settings.crs})" if settings.crs in _SWISS_GRIDS else settings.crs


def _tolerances(settings: Settings) -> str:
    if settings.lacks_tolerance:
        return _("no tolerance")
    text = ", ".join(f"{_(KIND_NAMES[kind])} {100 * settings.limit(kind):g}\u00a0cm" for kind in KINDS)
    if settings.tolerance is None:
        return text
    return f"{text}; {_('Own tolerance')} {100 * settings.tolerance:g}\u00a0cm"


def _accuracy(settings: Settings) -> str:
    return _("direction {direction}, distance {distance}, centring {centring}, line {line}, GNSS {gnss}").format(
        direction=f"{1000 * settings.sigma_direction / GON:g}\u00a0mgon",
        distance=f"{1000 * settings.sigma_distance:g}\u00a0mm + {1e6 * settings.sigma_ppm:g}\u00a0ppm",
        centring=f"{1000 * settings.sigma_centring:g}\u00a0mm",
        line=f"{1000 * settings.sigma_tape:g}\u00a0mm",
        gnss=f"{1000 * settings.sigma_gnss:g}\u00a0mm",
    )


def _sign_off(ledger: Ledger) -> Iterator[str]:
    if not (signed := sign_offs(ledger)):
        yield _("Not signed off.")
        return
    last = signed[-1]
    if last.changed:
        text = _("NO LONGER VALID: {author} signed off on {day}, and the entries have changed since.")
    else:
        text = _("{author} signed off exactly these entries on {day}.")
    day = day_of(last.time)
    text = text.format(author=last.author, day=day_text(day) if day else "?")
    yield f"{text} {_('Reservation: {text}').format(text=last.reservation)}" if last.reservation else text
