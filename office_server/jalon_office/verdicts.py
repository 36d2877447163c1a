"""Whether a job can be signed off, in a few words."""

from typing import Literal, NamedTuple

from jalon.translation import _, ngettext
from jalon_office.summaries import Summary


class Verdict(NamedTuple):
    """`page` is where to go next."""

    tone: Literal["good", "open", "bad", "quiet"]
    sign: str
    text: str
    page: str = ""


def verdict(summary: Summary | None, conflicts: int | None = None) -> Verdict:
    """A conflict can leave every point accepted. Where `conflicts` is not known, any finding might be one."""
    if summary is None or not summary.current:
        return Verdict("quiet", "…", _("Being computed"))
    if summary.sign_off == "signed":
        return Verdict("good", "✓", _("Signed off"), "sign-off")
    if summary.sign_off == "reserved":
        return Verdict("open", "!", _("Signed off with a reservation"), "sign-off")
    now = _unsigned(summary, conflicts)
    if summary.sign_off == "changed":
        text = f"{_('Changed since sign-off')} · {now.text}"
        return Verdict("bad" if now.tone == "bad" else "open", "!", text, now.page or "sign-off")
    return now


def _unsigned(summary: Summary, conflicts: int | None) -> Verdict:
    determined = sum(summary.classes.values())
    if left := determined - summary.accepted + summary.undetermined:
        text = ngettext("{count} point left", "{count} points left", left).format(count=left)
        failed = summary.classes.get("6")
        return Verdict("bad" if failed else "open", "✗" if failed else "○", text, "return-trip")
    if not summary.complete:
        return Verdict("bad", "✗", _("Some entries could not be read"))
    if not determined:
        return Verdict("quiet", "–", _("No points yet"))
    if conflicts:
        return Verdict("open", "!", _("Conflicts to settle: {count}").format(count=conflicts), "consolidate")
    if conflicts is None and summary.findings:
        return Verdict("open", "!", _("All points accepted; findings to read"))
    return Verdict("good", "✓", _("Ready to sign off"), "sign-off")
