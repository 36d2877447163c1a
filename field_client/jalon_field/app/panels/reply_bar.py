"""The answer to the last Enter."""

from collections.abc import Sequence

from rich.text import Text

from jalon.book.language import format_entry
from jalon.book.records import Record
from jalon.translation import _, ngettext
from jalon_field.app.themes import ink
from jalon_field.app.widgets.bar import Bar

_LISTED = 3


class ReplyBar(Bar):
    _refusal = Text()

    def saved(self, record: Record, unit: str) -> None:
        text = format_entry(record.statement, unit) if record.statement else ""
        # No tick: that sign means accepted, and a saved entry may well have failed its check.
        self.put(Text.assemble((_("saved {ref}").format(ref=record.ref), f"bold {ink(self, 'primary')}"), "  ", text))

    def refused(self, cause: str) -> None:
        self._refusal = Text("✗ " + _("not saved: {cause}").format(cause=cause), f"bold {ink(self, 'error')}")
        self.put(self._refusal)

    def ask(self, reminder: str, keys: str) -> None:
        """Says why an entry is not saved yet, and which keys go on."""
        self._refusal = Text(f"! {reminder}", f"bold {ink(self, 'warning')}")
        self.put(Text.assemble(self._refusal, "\n", (keys, ink(self, "warning"))))

    def holding(self, waiting: int, *, refused: bool) -> None:
        """Says what Enter and Esc will do with a line that came back."""
        if refused and not waiting:
            return
        self._advise(waiting, *((self._refusal, "\n") if refused else (Text(_("Not saved yet."), "bold"), " ")))

    def _advise(self, waiting: int, *lead: Text | str) -> None:
        behind = ngettext(
            "{count} more line waits behind this one.", "{count} more lines wait behind this one.", waiting
        )
        advice = [*([behind.format(count=waiting)] if waiting else []), _("Enter goes on, Esc drops this line.")]
        self.put(Text.assemble(*lead, (" ".join(advice), ink(self, "warning"))))

    def waiting(self, lines: Sequence[str]) -> None:
        """Counts the lines that wait for the job to be read, and lists the last of them."""
        count = ngettext(
            "Not saved yet: {count} line waits until the job is read.",
            "Not saved yet: {count} lines wait until the job is read.",
            len(lines),
        )
        listed = "".join(f"\n… {line}" for line in lines[-_LISTED:])
        self.put(Text.assemble((count.format(count=len(lines)), f"bold {ink(self, 'warning')}"), listed))

    def left_over(self, count: int) -> None:
        """Says that lines from an earlier opening of the job have come back."""
        # The app may have been killed between a line's commit and its removal from the list.
        reason = _("This line was still waiting when Jalon ended. Check in the log (F4) that it was not saved.")
        self._refusal = Text(f"! {reason}", f"bold {ink(self, 'warning')}")
        self._advise(count - 1, self._refusal, "\n")

    def say(self, remark: str = "") -> None:
        self.put(Text(remark, f"bold {ink(self, 'warning')}"))
