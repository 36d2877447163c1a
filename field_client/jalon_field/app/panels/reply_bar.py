"""The answer to the last Enter, and the lines that are not saved yet."""

from rich.text import Text

from jalon.book.language import format_entry
from jalon.book.records import Record
from jalon.translation import _, ngettext
from jalon_field.app.themes import ink
from jalon_field.app.widgets.bar import Bar
from jalon_field.session.waiting_lines import WaitingLine

_LISTED = 3


class ReplyBar(Bar):
    """The latest reply. Under it stand the waiting lines, which no reply displaces."""

    _reply = _waiting = Text()
    # The words of the latest refusal or question.
    cause = ""

    def saved(self, record: Record, unit: str) -> None:
        text = format_entry(record.statement, unit) if record.statement else ""
        # No tick: that sign means accepted, and a saved entry may well have failed its check.
        saved = _("saved {ref}").format(ref=record.ref)
        self._answer(Text.assemble((saved, f"bold {ink(self, 'primary')}"), "  ", text))

    def refused(self, cause: str) -> None:
        self.cause = refusal_text(cause)
        self._answer(self._toned(self.cause))

    def ask(self, reminder: str, keys: str) -> None:
        """Says why an entry is not saved yet, and which keys go on."""
        self.cause = f"! {reminder}\n{keys}"
        self._answer(self._toned(self.cause))

    def say(self, remark: str = "") -> None:
        self._answer(Text(remark, f"bold {ink(self, 'warning')}"))

    def list_waiting(self, lines: list[WaitingLine], fetched: WaitingLine | None) -> None:
        """Shows the first stopped line with its cause, or else that the lines wait for the job to be read."""
        rows, warning = [], ink(self, "warning")
        if stopped := fetched or next((line for line in lines if line.cause), None):
            lines, keys = lines[lines.index(stopped) + 1 :], _("Up on an empty line fetches it, to mend or drop it.")
            behind = ngettext(
                "{count} more line waits behind this one.", "{count} more lines wait behind this one.", len(lines)
            )
            if fetched and fetched.cause.startswith("✗"):
                keys = _("Mend it and press Enter, or drop it with Esc.")
            elif fetched:
                keys = _("Enter goes on, Esc drops this line.")
            advice = [keys, *[behind.format(count=len(lines))] * bool(lines)]
            rows += [] if fetched else [Text(f"▸ {stopped.text}", "bold")]
            rows += [self._toned(stopped.cause), Text(" ".join(advice), warning)]
        elif lines:
            count = ngettext(
                "Not saved yet: {count} line waits until the job is read.",
                "Not saved yet: {count} lines wait until the job is read.",
                len(lines),
            )
            rows.append(Text(count.format(count=len(lines)), f"bold {warning}"))
        for line in lines[-_LISTED:]:
            rows.append(Text(f"… {line.text}"))
            rows[-1].truncate(max(self.app.size.width - 2, 20), overflow="ellipsis")
        self._waiting = Text("\n").join(rows)
        self._answer(self._reply)

    def _toned(self, cause: str) -> Text:
        return Text(cause, f"bold {ink(self, 'error' if cause.startswith('✗') else 'warning')}")

    def _answer(self, reply: Text) -> None:
        self._reply = reply
        self.put(Text("\n").join(part for part in (reply, self._waiting) if part) if self._waiting else reply)


def refusal_text(cause: str) -> str:
    return "✗ " + _("not saved: {cause}").format(cause=cause)
