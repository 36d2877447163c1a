"""What a live protocol must do, and the record that it hands to the job. Nothing here knows any one protocol."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

from jalon.live.framing import Piece
from jalon.readers.records import RawRecord, RawSetup


class Line(NamedTuple):
    """A line as it arrived. `damage` says why it is not a whole one."""

    text: str
    damage: str | None = None


class Notice(NamedTuple):
    """Something to tell the crew about a line. `urgent` says that work may be lost unless they act."""

    line: int
    text: str
    urgent: bool = True


@dataclass(slots=True)
class Message:
    """What one line of any protocol means for the job."""

    records: list[RawRecord] = field(default_factory=list)
    # The open set-up, if the line adds to what is known of it.
    amended: RawSetup | None = None
    # Why the line cannot be used. It is then kept as a note.
    unread: str | None = None
    # A note to keep in place of the line.
    note: str | None = None
    notices: list[Notice] = field(default_factory=list)
    # Whether the line needs no sending again.
    whole: bool = True
    # Whether a station is lost with the line, should it be unread or unfit to store.
    may_be_station: bool = False
    # Why a station may have been lost before the line.
    gap: str | None = None


class Decoder(ABC):
    """A live protocol: turns what arrives into a `Message` for each line.

    A line that the disk refuses is decoded again, by a `copy.copy` from before it. So a decoder replaces the values
    of its attributes, and never changes one in place.
    """

    # What answers a stored line, for an instrument that waits.
    acknowledgement = b""
    # Counts the stretches in which no line was lost or sent again. Within one, equal readings are separate ones.
    run = 0

    @abstractmethod
    def lines(self, piece: Piece) -> list[Line]:
        """The lines in what came between two line ends."""

    @abstractmethod
    def decode(self, line: Line, number: int, *, typed_setup: bool) -> Message:
        """Reads a line. `typed_setup` says that the crew has just typed the open set-up, and so vouches for it."""

    def follow(self, setup: RawSetup | None) -> None:  # noqa: B027
        """Learns of the job's open set-up: at the start, and when the crew opens another."""

    def pause(self) -> None:  # noqa: B027
        """Learns that nothing has come for a while."""

    def interrupt(self) -> None:  # noqa: B027
        """Learns that the connection was lost."""
