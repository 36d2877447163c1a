"""The log, newest last, with the REFs that `void` and `correct` take."""

from rich.text import Text

from jalon.book.language import spell
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon_field.app.panel import Panel


class EntriesPanel(Panel):
    BORDER_TITLE = "Entries"

    def __init__(self) -> None:
        super().__init__()
        self._ledger = Ledger()
        self._records: list[Record] = []
        self._unit = "gon"
        self._ref_width = 0

    def show(self, ledger: Ledger, *, to_end: bool) -> None:
        """Other crews' entries do not pull the list away from someone who has scrolled back."""
        if to_end or self.is_vertical_scroll_end:
            self.call_after_refresh(self._scroll_to_newest)
        self._ledger, self._unit = ledger, ledger.angle_unit()
        self._records = list(ledger.records.values())
        self._ref_width = max((len(record.ref) for record in self._records[-200:]), default=0)
        self.set_rows(len(self._records))

    def on_resize(self) -> None:
        self.call_after_refresh(self._scroll_to_newest)

    def _scroll_to_newest(self) -> None:
        self.scroll_end(animate=False, immediate=True)

    def row(self, index: int) -> Text:
        record = self._records[index]
        row = Text.assemble((f" {record.ref:<{self._ref_width}}  ", "cyan"))
        text = spell(record.statement, self._unit) if record.statement else "(an entry that this version cannot read)"
        if record.ref in self._ledger.records and not self._ledger.in_force(record.ref):
            row.append("(corrected) " if self._ledger.standing(record.ref) else "(void) ")
            row.append(text, "dim strike")
        else:
            row.append(text)
        if record.crew and not record.mine:
            row.append(f"  ({record.crew})", "dim")
        return row
