"""Whether the later parts of a list belong to it: a title may set points apart as deleted, old or planned."""

import math
import re
from bisect import bisect
from collections.abc import Sequence
from statistics import median_low

from jalon.geometry.swiss import swiss_grid
from jalon.readers.point_lists.cells import Row, decimals
from jalon.readers.point_lists.headings import folded, heading
from jalon.readers.point_lists.plausible import FAR, pairs_of
from jalon.readers.point_lists.points import is_total
from jalon.readers.records import FAILED, ParsedFile, RawPoint
from jalon.readers.text import vocabulary

_HARMLESS = vocabulary(
    harmless="points point punkte punkt punti punto list liste lista elenco of de des der di coordinates coordonnees "
    "koordinaten coordinate koordinatenliste koordinatenverzeichnis punktliste continued suite fortsetzung seguito "
    "control boundary detail details fixes fixe limites limite bornes fixpunkte grenzpunkte detailpunkte fissi "
    "confine dettaglio pfp lfp lv mn"
)


def doubt_titled_points(parsed: ParsedFile, titles: Sequence[Row]) -> None:
    """Keeps `--class` from vouching for the points under a later title, unless that is plainly harmless."""
    if not parsed.records:
        return
    opening, changes = set[tuple[str, ...]](), list[tuple[int, Row | None]]()
    lines = [record.line for record in parsed.records]
    for title in sorted(titles, key=lambda row: row.line):
        words = tuple(re.findall(r"[^\W\d_]{2,}", folded(" ".join(title.cells)[:300])))
        if title.line < lines[0]:
            opening.add(words)
        elif words and words not in opening and _is_title(title, words):
            if not all(word in _HARMLESS or heading(word).meaning == "" for word in words):
                changes.append((title.line, title))
            elif not changes or bisect(lines, changes[-1][0]) < bisect(lines, title.line):
                changes.append((title.line, None))
    starts, noted = [line for line, _title in changes], set()
    for at, point in enumerate(parsed.records):
        section = bisect(starts, point.line)
        if section and (doubt := changes[section - 1][1]) and isinstance(point, RawPoint):
            parsed.records[at] = point._replace(grade=FAILED)
            if section not in noted:
                noted.add(section)
                fate = "are taken as class 5, whatever --class says; if they are sound, import them without the title"
                parsed.note(doubt.line, f"the points under the title {doubt.cited} {fate}")


def _is_title(row: Row, words: Sequence[str]) -> bool:
    """Whether a row of words is a title, and not a footer or a damaged point."""
    first = next(filter(None, row.cells))
    like_a_point = " " not in first and any(map(str.isdigit, first)) and not first.endswith((".", ")"))
    return not (is_total(words[0]) or like_a_point or sum(bool(decimals(cell)) for cell in row.cells) > 1)


def lie_apart(first: Sequence[RawPoint], later: Sequence[RawPoint]) -> bool:
    """Whether two tables are too far apart for one list. Swiss coordinates are judged by their grid instead."""
    one, other = ([median_low(axis) for axis in zip(*pairs_of(table), strict=True)] for table in (first, later))
    return math.dist(one, other) > FAR and not (swiss_grid(*one) and swiss_grid(*other))
