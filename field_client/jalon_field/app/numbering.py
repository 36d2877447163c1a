"""Proposes the id of the next new point."""

import re
from itertools import islice

from jalon.book.entries import Gnss, Ortho, Shot
from jalon_field.app.desk import Desk

_NUMBERED = re.compile(r"(.*?)([0-9]{1,18})")
_LOOKED_BACK = 2000


def next_point(desk: Desk) -> str:
    """The first free number after this device's last new point. Backsights do not count, and leading zeros stay."""
    prefix, digits = "", "0"
    for record in islice(reversed(desk.records), _LOOKED_BACK):
        entry = record.entry
        if record.mine and isinstance(entry, Shot | Ortho | Gnss) and (parts := _NUMBERED.fullmatch(entry.id)):
            point = desk.points.get(entry.id)
            given = desk.job.ledger.claimants(("fixed", entry.id))
            if not given and not (point and (point.kind == "control" or point.grade <= 2)):
                prefix, digits = parts.groups()
                break
    number = int(digits) + 1
    while desk.knows(name := f"{prefix}{number:0{len(digits)}}"):
        number += 1
    return name
