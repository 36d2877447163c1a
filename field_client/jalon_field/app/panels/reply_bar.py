"""The answer to the last Enter."""

from rich.text import Text

from jalon.book.language import format_entry
from jalon.book.records import Record
from jalon.translation import _, ngettext
from jalon_field.app.themes import ink
from jalon_field.app.widgets.bar import Bar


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
        behind = ngettext(
            "{count} more line waits behind this one.", "{count} more lines wait behind this one.", waiting
        )
        advice = [*([behind.format(count=waiting)] if waiting else []), _("Enter goes on, Esc drops this line.")]
        lead = (self._refusal, "\n") if refused else (Text(_("Not saved yet."), "bold"), " ")
        self.put(Text.assemble(*lead, (" ".join(advice), ink(self, "warning"))))

    def say(self, remark: str = "") -> None:
        self.put(Text(remark, f"bold {ink(self, 'warning')}"))
