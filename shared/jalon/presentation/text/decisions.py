"""The office's decisions in words."""

from jalon.book.records import Decision
from jalon.translation import N_, _

_SENTENCES = {
    "merge": (N_("{old} and {new} are one point, now called {new}"), "old", "new"),
    "separate": (N_("{old} was two points: the one of {crews} is now called {new}"), "old", "new", "crews"),
    "renumber": (N_("Points {first} to {last} renumbered by {by}"), "first", "last", "by"),
    "follow": (N_("Late entries that follow to the new numbers: {count}"), "count"),
    "keep": (N_("Late entries that keep their numbers: {count}"), "count"),
    "void-many": (N_("Entries voided: {count}"), "count"),
    "move-out": (N_("Entries moved to {job}: {count}"), "count", "job"),
    "move-in": (N_("Entries of {crews} moved here from {job}: {count}"), "count", "job", "crews"),
    "settle": (N_("Conflict settled for: {entry}"), "entry"),
    "void": (N_("Voided: {entry}"), "entry"),
    "restore": (N_("Restored: {entry}"), "entry"),
    "correct": (N_("Corrected to: {entry}"), "entry"),
    "add": (N_("Entered: {entry}"), "entry"),
    "import": (N_("Imported: {files}"), "files"),
    "adopt": (N_("Adjusted coordinates adopted for {points}"), "points"),
    "range": (N_("{crew} numbers new points from {first} to {last}"), "crew", "first", "last"),
    "sign-off": (N_("Signed off, entries: {count}"), "count"),
    "undo": (N_("Decision {ref} undone"), "ref"),
}


def decision_text(decision: Decision) -> str:
    """A decision in words. A kind from a later version is shown by its name."""
    sentence, *names = _SENTENCES.get(decision.kind, ("",))
    if not sentence or len(decision.values) < len(names):
        return decision.kind
    return _(sentence).format(**dict(zip(names, decision.values, strict=False)))
