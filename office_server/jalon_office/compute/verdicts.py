"""Whether a job can be signed off, in a few words."""

from typing import NamedTuple

from jalon.presentation.status import SIGNS, Tone
from jalon.presentation.text.results import listed
from jalon.translation import _, ngettext
from jalon_office.storage.summaries import Summary


class Verdict(NamedTuple):
    """How a job stands. `page` is where to go next."""

    tone: Tone
    sign: str
    text: str
    page: str = ""


class SignOffObstacles(NamedTuple):
    """What holds up a sign-off although every point is accepted. `outdated` are points with adopted coordinates."""

    conflicts: int
    outdated: tuple[str, ...]


def verdict(summary: Summary | None, obstacles: SignOffObstacles | None = None) -> Verdict:
    """A job's verdict. Where `obstacles` are not known, any finding or adoption might be one."""
    if summary is None or not summary.current:
        return Verdict("quiet", "…", _("Being computed"))
    if summary.sign_off == "signed":
        return Verdict("good", "✓", _("Signed off"), "sign-off")
    if summary.sign_off == "reserved":
        return Verdict("open", "!", _("Signed off with a reservation"), "sign-off")
    now = _unsigned(summary, obstacles)
    if summary.sign_off == "changed":
        text = f"{_('Changed since sign-off')} · {now.text}"
        return Verdict("bad" if now.tone == "bad" else "open", "!", text, now.page or "sign-off")
    return now


def _unsigned(summary: Summary, obstacles: SignOffObstacles | None) -> Verdict:
    determined = sum(summary.classes.values())
    if left := determined - summary.accepted + summary.undetermined:
        text = ngettext("{count} point left", "{count} points left", left).format(count=left)
        tone: Tone = "bad" if summary.classes.get("6") else "open"
        return Verdict(tone, SIGNS[tone], text, "return-trip")
    if summary.unfinished:
        return Verdict("open", "!", _("A mutation is not finished"), "return-trip")
    if not summary.complete:
        return Verdict("bad", "✗", _("Some entries could not be read"))
    if not determined:
        return Verdict("quiet", "–", _("No points yet"))
    if obstacles and obstacles.conflicts:
        return Verdict("open", "!", _("Conflicts to settle: {count}").format(count=obstacles.conflicts), "consolidate")
    if summary.failed:
        return Verdict("bad", "✗", _("Failed checks: {count}").format(count=summary.failed))
    if obstacles and obstacles.outdated:
        text = _("Adopted coordinates are out of date: {points}").format(points=listed(obstacles.outdated))
        return Verdict("open", "!", text, "adjustment")
    if obstacles is None and summary.findings:
        return Verdict("open", "!", _("All points accepted; findings to read"))
    if obstacles is None and summary.adopted:
        return Verdict("open", "!", _("All points accepted; adopted coordinates to check"))
    return Verdict("good", "✓", _("Ready to sign off"), "sign-off")
