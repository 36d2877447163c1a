"""Proposes the id of the next new point."""

import re
from itertools import chain, islice

from jalon.book.decisions import number_ranges
from jalon.book.verbs import named_points, verb_of
from jalon_field.session.job_session import JobSession

_NUMBERED = re.compile(r"(.*?)([0-9]{1,18})")
_LOOKED_BACK = 2000


def next_point(session: JobSession) -> str:
    """The first free number after this device's last new point. Backsights do not count, and leading zeros stay.

    A crew that was given a range stays inside it, and is proposed nothing once that is used up.
    """
    prefix, digits = "", "0"
    for record in islice(reversed(session.records), _LOOKED_BACK):
        surveyed = record.mine and verb_of(record.entry).surveys_a_point
        if surveyed and (parts := _NUMBERED.fullmatch(named_points(record.entry)[0])):
            point = session.points.get(parts[0])
            given = session.job.ledger.claimants(("fixed", parts[0]))
            if not given and not (point and (point.kind == "control" or point.grade <= 2)):
                prefix, digits = parts.groups()
                break
    number = int(digits) + 1
    if allotted := number_ranges(session.job.ledger).get(session.job.crew):
        onwards = range(number, allotted.stop) if not prefix and number in allotted else ()
        return next((name for name in map(str, chain(onwards, allotted)) if not session.knows(name)), "")
    while session.knows(name := f"{prefix}{number:0{len(digits)}}"):
        number += 1
    return name
