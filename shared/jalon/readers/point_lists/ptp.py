"""PTP point files, which have fixed columns and no header."""

import re
from collections.abc import Sequence

from jalon.readers.options import Hints
from jalon.readers.point_lists import table_text
from jalon.readers.point_lists.fixed_columns import Columns, FixedLayout, filled, read_fixed
from jalon.readers.records import ParsedFile

_LAYOUT = FixedLayout(Columns(11, 22), Columns(33, 43), Columns(45, 55), Columns(57, 64))
_NUMBERS = re.compile(r"(?= *-?[0-9]+\.[0-9]+ +-?[0-9]+\.[0-9]+(?: |$))[-0-9. ]{10}[0-9] [-0-9. ]{10}[0-9](?: |$)")


def claims(line: str) -> bool:
    # The line has lost its leading blanks, of which there may be ten before the name.
    return any(line[at - 1 : at] == " " and _NUMBERS.match(line, at) for at in range(22, 33)) and len(line) < 200


def read(lines: Sequence[str], hints: Hints) -> ParsedFile:
    rows = list(filled(lines))
    fitting = sum(bool(_LAYOUT.name.text(line) and _NUMBERS.match(line, _LAYOUT.east.first - 1)) for _, line in rows)
    if 2 * fitting < len(rows) and not hints.format:
        # With its leading blanks, this is a list whose columns only resemble those of PTP.
        return table_text.read(lines, hints)
    parsed = read_fixed(rows, _LAYOUT, hints)
    if before := next((record.line for record in parsed.records if lines[record.line - 1][:10].strip()), None):
        text = "the names are taken from columns 11 to 22, without what precedes them; if this is no PTP file, pass"
        parsed.note(before, f"{text} --assume format=csv")
    return parsed
