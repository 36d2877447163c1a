"""Which of the formats that Jalon reads a file is in."""

from collections.abc import Sequence
from itertools import islice

from jalon.readers import fieldbook
from jalon.readers.registry import FIELD_BOOK, NMEA_LOG, POINT_LIST, READERS, Reader, named_reader

_LINES_TO_RECOGNISE, _LONGEST_SAMPLE = 200, 2000
# Verbs that also begin a list's ids, headings and titles.
_ALSO_IN_LISTS = {"point", "station", "line", "parcel", "note", "traverse"}


def whole_reader(data: bytes) -> Reader | None:
    """The format that is recognised from these bytes as a whole, if any."""
    return next((reader for reader in READERS if reader.whole and reader.whole(data)), None)


def line_reader(lines: Sequence[str]) -> Reader:
    """The format that claims the most of these stripped lines. A file that none claims is tried as a field book."""
    kept = (line[:_LONGEST_SAMPLE] for line in lines if not line.startswith("#") and line.strip(";,|\t "))
    sample = list(islice(kept, _LINES_TO_RECOGNISE))
    verbs = {line.split()[0].lower() for line in sample}
    if all(map(fieldbook.claims, sample)) and not verbs <= _ALSO_IN_LISTS:
        return FIELD_BOOK
    from jalon.readers.point_lists import koo, recognition, ski, table_text

    if ski.is_ski(sample):
        return POINT_LIST
    if sample and koo.is_header(sample[0]):
        return named_reader("koo")
    rivals = [reader for reader in READERS if not reader.whole and reader not in (POINT_LIST, NMEA_LOG)]
    counts = {reader: reader.claims(sample) for reader in rivals}
    best = max(rivals, key=counts.__getitem__)
    if best is FIELD_BOOK:
        return POINT_LIST if recognition.is_list(sample) else best
    # Nearly any line of numbers would pass for a row of a list, so a list counts only the lines that are left.
    left = [line for line in sample if not best.claims([line])]
    if best.key in ("koo", "ptp"):
        # Columns may fall where these formats have them by chance, and stars may rule off a title.
        if any(map(table_text.is_heading, left)):
            return POINT_LIST
        counts[best] -= sum(line.startswith("**") for line in sample)
    return POINT_LIST if POINT_LIST.claims(left) > counts[best] else best
