"""The entered lines that are not stored yet, in order, and the gaps that dropped lines leave among them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import takewhile

from jalon.book.verbs import VERBS

# The verb of the entry that each observation belongs to.
OPENERS = {"shot": "station", "ortho": "line"}
# How a gap is written among the lines that are kept on disk.
_GAPS = {opener: f"# dropped {opener}" for opener in OPENERS.values()}


@dataclass(eq=False)
class WaitingLine:
    """An entered line. One with a `cause` is stopped until the user acts, and so are those behind it."""

    text: str
    cause: str = ""


@dataclass(eq=False)
class Gap:
    """Where a `station` or `line` entry may be missing. It is `fresh` until the user enters another line."""

    opener: str
    fresh: bool = False
    # The observation for which the user was asked whether to go on without that entry.
    asked: str = ""


class WaitingLines:
    def __init__(self) -> None:
        self._items: list[WaitingLine | Gap] = []

    @property
    def lines(self) -> list[WaitingLine]:
        return [item for item in self._items if isinstance(item, WaitingLine)]

    @property
    def stopped(self) -> WaitingLine | None:
        """The first line that needs the user."""
        return next((line for line in self.lines if line.cause), None)

    def texts(self) -> list[str]:
        """The lines and their gaps, for `restore`. Gaps alone are not worth keeping."""
        texts = [item.text if isinstance(item, WaitingLine) else _GAPS[item.opener] for item in self._items]
        return texts if self.lines else []

    def restore(self, texts: Iterable[str], cause: str) -> None:
        """Adds lines, and stops the first of them."""
        gaps, count = {text: opener for opener, text in _GAPS.items()}, len(self.lines)
        self._items += (Gap(gaps[text]) if text in gaps else WaitingLine(text) for text in texts)
        for line in self.lines[count : count + 1]:
            line.cause = cause

    def add(self, line: WaitingLine) -> None:
        """Puts a line last, unless it is the `station` or `line` entry that a gap calls for."""
        verb, gaps = verb_of(line.text), [item for item in self._items if isinstance(item, Gap)]
        gap = next((gap for gap in gaps if gap.opener == verb and gap.fresh), None) or self.gap(verb)
        behind = self._next(gap) if gap else None
        holds_up = behind is not None and OPENERS.get(verb_of(behind.text)) == verb
        if gap and behind and (gap.fresh or (holds_up and behind.cause)):
            # After other lines, this may be the next set-up instead. So the gap stays, and the user is asked again.
            at, gap.asked = self._items.index(gap), ""
            self._items[at : at + gap.fresh] = [line]
            behind.cause = "" if holds_up or gap.fresh else behind.cause
        else:
            self._items.append(line)
        for gap in gaps:
            gap.fresh = False

    def replace(self, line: WaitingLine, mended: list[WaitingLine]) -> None:
        """Puts the mended lines in a line's place. It leaves a gap if it may have opened what they do not."""
        missing = _may_open(line.text) - {verb_of(new.text) for new in mended}
        at = self._items.index(line)
        self._items[at : at + 1] = [*(Gap(opener, fresh=not mended) for opener in sorted(missing)), *mended]

    def drop(self, line: WaitingLine, cause: str) -> None:
        """Drops a line. The next may have depended on it, and is stopped with `cause` unless the gap will stop it."""
        behind = self._next(line)
        if behind and not behind.cause and OPENERS.get(verb_of(behind.text)) not in _may_open(line.text):
            behind.cause = cause
        self.replace(line, [])

    def remove(self, line: WaitingLine) -> None:
        self._items.remove(line)

    def gap(self, opener: str | None) -> Gap | None:
        """The gap for this verb ahead of all waiting lines, if there is one."""
        ahead = takewhile(lambda item: isinstance(item, Gap), self._items)
        return next((gap for gap in ahead if isinstance(gap, Gap) and gap.opener == opener), None)

    def open_gap(self, opener: str) -> None:
        """Leaves room for a `station` or `line` entry ahead of all waiting lines."""
        if not self.gap(opener):
            self._items.insert(0, Gap(opener))

    def close_gap(self, opener: str) -> None:
        while gap := self.gap(opener):
            self._items.remove(gap)

    def _next(self, item: WaitingLine | Gap) -> WaitingLine | None:
        behind = self._items[self._items.index(item) + 1 :]
        return next((line for line in behind if isinstance(line, WaitingLine)), None)


def verb_of(line: str) -> str:
    return "".join(line.lower().split()[:1])


def _may_open(line: str) -> set[str]:
    """Which of `station` and `line` a refused line may have been meant as, or may hold run together with another."""
    meant = get_close_matches(verb_of(line)[:40], VERBS, n=1, cutoff=0.75)
    if not meant:
        return set(_GAPS)
    return {opener for opener in _GAPS if [opener] == meant or re.search(rf"(?<![a-z]){opener}\s", line.lower())}
