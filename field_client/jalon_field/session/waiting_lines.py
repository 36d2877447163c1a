"""The entered lines that are not stored yet, in order, and the gaps that dropped lines leave among them."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import takewhile

from jalon.book.verbs import VERBS
from jalon.live.framing import Piece
from jalon.translation import N_, _

MEND_FIRST = N_("First mend or drop the line that was not saved. Up on an empty line fetches it.")

# The verb of the entry that each observation belongs to.
OPENERS = {"shot": "station", "ortho": "line"}
# How a gap is written among the lines that are kept on disk.
_GAPS = {opener: f"# dropped {opener}" for opener in OPENERS.values()}
# What an instrument's line begins with there.
_SENT = "# instrument "


@dataclass(eq=False)
class WaitingLine:
    """An entered line. One with a `cause` is stopped until the user acts, and so are those behind it."""

    text: str
    cause: str = ""

    @property
    def verb(self) -> str:
        return verb_of(self.text)

    @property
    def kept(self) -> str:
        """The line as it is written among those on disk."""
        return self.text


class SentLine(WaitingLine):
    """A line from an instrument. It is decoded only in its turn, as its meaning depends on the set-up then open."""

    def __init__(self, piece: Piece, port: str, feet: str | None, *, interrupted: bool = False) -> None:
        super().__init__("".join(filter(str.isprintable, piece.data.decode("latin-1"))).strip())
        self.piece, self.port, self.feet = piece, port, feet
        # Whether a silence followed it, and whether the cable was lost then.
        self.paused = self.interrupted = interrupted

    @property
    def verb(self) -> str:
        return "shot"

    @property
    def kept(self) -> str:
        data, ended = self.piece
        return _SENT + json.dumps([data.decode("latin-1"), ended, self.port, self.feet, self.interrupted])


@dataclass(eq=False)
class Gap:
    """Where a `station` or `line` entry may be missing. It is `fresh` until the user enters another line."""

    opener: str
    fresh: bool = False
    # The observation for which the user was asked whether to go on without that entry.
    asked: str = ""


class WaitingLines:
    """The one queue of typed, pasted and sent lines. They are stored in order, so none can pass its `station`."""

    def __init__(self) -> None:
        self._items: list[WaitingLine | Gap] = []
        # Stopped lines that let others pass, until `end_set_aside`.
        self.set_aside: list[WaitingLine] = []

    @property
    def in_the_way(self) -> bool:
        """Whether a shot that came now would have to wait, or be asked about."""
        return any(isinstance(item, WaitingLine) or item.opener == "station" for item in self._items)

    @property
    def lines(self) -> list[WaitingLine]:
        return [item for item in self._items if isinstance(item, WaitingLine)]

    @property
    def stopped(self) -> WaitingLine | None:
        """The first line that needs the user."""
        return next((line for line in self.lines if line.cause), None)

    def texts(self) -> list[str]:
        """The lines and their gaps, for `restore`. Gaps alone are not worth keeping."""
        items = [*self._items, *self.set_aside]
        texts = [item.kept if isinstance(item, WaitingLine) else _GAPS[item.opener] for item in items]
        return texts if self.lines or self.set_aside else []

    def restore(self, texts: Iterable[str], cause: str) -> None:
        """Adds lines, and stops the first of them."""
        count = len(self.lines)
        self._items += map(_restored, texts)
        for line in self.lines[count : count + 1]:
            line.cause = cause

    def add(self, line: WaitingLine) -> None:
        """Puts a line last, unless it is the `station` or `line` entry that a gap calls for."""
        verb, gaps = line.verb, [item for item in self._items if isinstance(item, Gap)]
        gap = next((gap for gap in gaps if gap.opener == verb and gap.fresh), None) or self.gap(verb)
        behind = self._next(gap) if gap else None
        holds_up = behind is not None and OPENERS.get(behind.verb) == verb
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
        missing = _may_open(line.text) - {new.verb for new in mended}
        at = self._items.index(line)
        self._items[at : at + 1] = [*(Gap(opener, fresh=not mended) for opener in sorted(missing)), *mended]

    def drop(self, line: WaitingLine, cause: str) -> None:
        """Drops a line. The next may have depended on it, and is stopped with `cause` unless the gap will stop it.

        A `station` or `line` entry that was typed again meanwhile takes its place, and is stopped there.
        """
        opened, names = _may_open(line.text), _names(line.text)
        for again in self.lines[self.lines.index(line) + 1 :]:
            if again.verb in opened and (named := _names(again.text)) and named == names[: len(named)]:
                again.cause = "! " + _("This line has taken the dropped one's place. Enter saves it there.")
                self.remove(again)
                self.replace(line, [again])
                return
        behind = self._next(line)
        if behind and not behind.cause and OPENERS.get(behind.verb) not in opened:
            behind.cause = cause
        self.replace(line, [])

    def remove(self, line: WaitingLine) -> None:
        self._items.remove(line)

    def put_first(self, lines: list[WaitingLine]) -> None:
        """Moves these lines ahead of the first one, which then waits for Enter."""
        first = self.lines[0]
        first.cause = set_aside_cause()
        self._items = [item for item in self._items if item not in lines]
        at = self._items.index(first)
        self._items[at:at] = lines

    def set_all_aside(self) -> None:
        """Lets the next line pass all that wait. They then wait for Enter."""
        self.lines[0].cause = set_aside_cause()
        self.set_aside += self.lines
        self._items = [item for item in self._items if isinstance(item, Gap)]

    def end_set_aside(self) -> None:
        self._items += self.set_aside
        self.set_aside = []

    def holds_up(self, text: str) -> bool:
        """Whether this line, stored from elsewhere, could pass a stopped `station` or `line` entry or its shots."""
        return verb_of(text) in (*OPENERS, *_GAPS) and any(line.cause for line in self.lines[:1])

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


def set_aside_cause() -> str:
    return "! " + _("This line was set aside, and is not saved yet. Enter saves it.")


def _names(line: str) -> list[str]:
    """The words that name the points of a `station` or `line` entry."""
    return [word for word in line.split()[1:3] if "=" not in word]


def _restored(text: str) -> WaitingLine | Gap:
    if text.startswith(_SENT):
        with suppress(ValueError, TypeError, AttributeError):
            data, ended, port, feet, interrupted = json.loads(text.removeprefix(_SENT))
            return SentLine(Piece(data.encode("latin-1"), ended), port, feet, interrupted=interrupted)
    return next((Gap(opener) for opener, written in _GAPS.items() if written == text), None) or WaitingLine(text)


def _may_open(line: str) -> set[str]:
    """Which of `station` and `line` a refused line may have been meant as, or may hold run together with another."""
    meant = get_close_matches(verb_of(line)[:40], VERBS, n=1, cutoff=0.75)
    if not meant:
        return set(_GAPS)
    return {opener for opener in _GAPS if [opener] == meant or re.search(rf"(?<![a-z]){opener}\s", line.lower())}
