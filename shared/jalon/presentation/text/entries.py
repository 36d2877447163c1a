"""A stored entry as one line of text."""

from jalon.book.language import format_entry
from jalon.book.records import Record
from jalon.translation import _


def entry_text(record: Record, unit: str) -> str:
    return format_entry(record.statement, unit) if record.statement else _("(an entry that this version cannot read)")
