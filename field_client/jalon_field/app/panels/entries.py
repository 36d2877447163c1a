"""The log, newest last, with the REFs that `void` and `correct` take."""

from rich.text import Text

from jalon.book.decisions import is_corrected
from jalon.presentation.text.entries import entry_text
from jalon.translation import _
from jalon_field.app.themes import ink
from jalon_field.app.widgets.panel import Panel

# The log view has the rest.
_LATEST = 200


class EntriesPanel(Panel):
    def show(self) -> None:
        """Shows the latest entries. Other crews' do not pull the list away from someone who has scrolled back."""
        self.set_title(_("Latest entries"))
        rows = min(len(self.session.records), _LATEST)
        following = self.is_vertical_scroll_end
        self.set_rows(rows)
        if following:
            self._scroll_to_newest()

    def follow(self) -> None:
        if not self.is_vertical_scroll_end:
            self._scroll_to_newest()

    def on_resize(self) -> None:
        self.call_after_refresh(self._scroll_to_newest)

    def _scroll_to_newest(self) -> None:
        self.scroll_end(animate=False, immediate=True, force=True)

    def row(self, index: int) -> Text:
        records, ledger, quiet = self.session.records, self.session.job.ledger, ink(self, "secondary")
        if (at := len(records) - self.count + index) < 0:
            return Text()
        record = records[at]
        row = Text.assemble((f" {record.ref}  ", quiet))
        text = entry_text(record, self.session.unit)
        if record.ref in ledger.records and not ledger.in_force(record.ref):
            row.append((_("(corrected)") if is_corrected(ledger, record.ref) else _("(void)")) + " ")
            row.append(text, f"strike {quiet}")
        else:
            row.append(text)
        if record.crew and not record.mine:
            row.append(f"  ({record.crew})", quiet)
        return row
