"""A download that broke off can end in the middle of a number, which then reads as another number."""

from jalon.readers.records import ParsedFile, RawShot, Remark

_NUMBERS = ("direction", "zenith", "slope", "horizontal")


def doubt_last_sight(reading: ParsedFile, line: int) -> None:
    """`line` is the file's last, and has no line end."""
    last = reading.records[-1] if reading.records else None
    if not (isinstance(last, RawShot) and line - 1 <= last.line <= line):
        return
    earlier = [own for own in reading.records[:-1] if isinstance(own, RawShot)]
    usual = {
        key: min((_decimals(text) for own in earlier if (text := getattr(own, key))), default=0) for key in _NUMBERS
    }
    if any((text := getattr(last, key)) and _decimals(text) < usual[key] for key in _NUMBERS):
        reading.records.pop()
        reading.skipped.append(Remark(line, "the file ends in the middle of this sight, as if it was cut short"))
    else:
        reading.assumptions.append(Remark(line, "the last line has no line end; check that the file was not cut short"))


def _decimals(stored: str) -> int:
    return len(stored.partition(".")[2].rstrip("gondems"))
