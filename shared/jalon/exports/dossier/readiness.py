"""What keeps a mutation from being signed."""

from collections import defaultdict
from typing import NamedTuple

from jalon.engine.result import MutationResult, Result, Waiting
from jalon.exports.dossier.sides import corner_ids
from jalon.presentation.text.results import listed
from jalon.translation import N_, _


class Reason(NamedTuple):
    """Why a point is not ready: as the title of a list of such points, and as one point's status. Show with `_`."""

    title: str
    status: str


_REASONS: dict[Waiting, Reason] = {
    "undetermined": Reason(N_("New points without coordinates"), N_("no coordinates")),
    "not-set": Reason(N_("New points not yet set"), N_("not set out")),
    "unproven": Reason(N_("New points not yet proven"), N_("not yet proven")),
    "base-in-doubt": Reason(N_("New points that rest on a doubtful mark"), N_("rests on a doubtful mark")),
    "unchecked": Reason(N_("Old marks not yet checked"), N_("not yet checked")),
    "displaced": Reason(N_("Old marks displaced"), N_("mark displaced")),
    "in-doubt": Reason(N_("Old marks in doubt"), N_("mark in doubt")),
    "missing": Reason(N_("Old marks not found"), N_("mark not found")),
}
_UNACCEPTED = Reason(N_("Other corners not accepted"), N_("not accepted"))


class Shortcoming(NamedTuple):
    """One reason not to sign: in a few words for the plan, and as a sentence that names the points."""

    label: str
    sentence: str


def open_points(result: Result, mutation: MutationResult) -> dict[str, Reason]:
    """The points that are not ready, each with the reason."""
    reasons = {name: _REASONS[reason] for name, reason in mutation.waiting.items()}
    unreliable = _unreliable(result, mutation)
    for name in corner_ids(mutation.parcels.values()):
        if name not in result.points or not (result.points[name].accepted or name in unreliable):
            reasons.setdefault(name, _UNACCEPTED)
    return reasons


def _unreliable(result: Result, mutation: MutationResult) -> list[str]:
    """The old corners that are given as class 5 and have no mark, so that no measurement could improve them."""
    old = (name for name in corner_ids(mutation.parcels.values()) if name not in mutation.new_points)
    points = ((name, result.points[name]) for name in old if name in result.points)
    return [n for n, p in points if p.grade == 5 and p.methods == ("given",) and not p.withheld and p.unmarked]


def replaced_marks(result: Result, mutation: MutationResult) -> list[str]:
    """The old marks that were not found, and for which the next one has passed."""
    return [name for name in mutation.old_marks if name not in mutation.waiting and result.points[name].mark_missing]


def remarks(result: Result, mutation: MutationResult) -> list[str]:
    """What the signer must know, though it does not stand in the way."""
    texts = {
        _("The cadastre holds these unmarked corners as unreliable: {names}."): _unreliable(result, mutation),
        _("Old marks not found, and replaced by the next along the boundary: {names}."): replaced_marks(
            result, mutation
        ),
    }
    return [text.format(names=", ".join(names)) for text, names in texts.items() if names]


def shortcomings(result: Result, mutation: MutationResult) -> list[Shortcoming]:
    by_reason = defaultdict(list)
    for name, reason in open_points(result, mutation).items():
        by_reason[_(reason.title)].append(name)
    entries = {*mutation.entries, *(ref for name in mutation.old for ref in result.parcels[name].entries)}
    mismatches = (found for found in result.findings if found.kind == "area-mismatch")
    if differing := [found.values["name"] for found in mismatches if entries.intersection(found.entries)]:
        by_reason[_("Parcels that differ from their registered area")] = differing
    faults = [] if mutation.ok else [_("The table does not close")]
    if result.unread:
        faults.append(_("Some entries could not be read"))
    sentence = _("{what}: {names}") + "."
    return [
        *(Shortcoming(fault, f"{fault}.") for fault in faults),
        *(Shortcoming(what, sentence.format(what=what, names=listed(names))) for what, names in by_reason.items()),
    ]
