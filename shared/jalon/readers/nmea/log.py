"""An NMEA log of one standing antenna, which gives one position."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from jalon.errors import InputError
from jalon.readers.nmea import standing
from jalon.readers.nmea.epochs import Epoch, EpochReader
from jalon.readers.options import Hints
from jalon.readers.records import ParsedFile, RawPosition

_SENTENCE = re.compile(
    r"\$(?:(?:G[A-Z]|BD)(?:GGA|RMC|GLL|GNS|GSV|GSA|GST|LLQ|VTG|ZDA)|PTNL,GGK),|^\$[A-Z][A-Z0-9]{3}[^*]*\*[0-9A-F]{2}$"
)
_REASONS = {"none": "without a position", "stale": "with stale corrections"}
_ONE_POINT = "a log must be of one antenna that stands on one point"
# The metres by which two parts of a log may differ in plan. They are means, so this is less than one epoch's reach.
_AGREEMENT = 0.03


def claims(line: str) -> bool:
    return bool(_SENTENCE.search(line))


def read(lines: Sequence[str], hints: Hints) -> ParsedFile:
    """The mean of the epochs that count. It has no id, as only the file's name gives one."""
    parsed, reader = ParsedFile(), EpochReader()
    numbered = [(number, epoch) for number, line in enumerate(lines, 1) if (epoch := reader.feed(line))]
    epochs = [epoch for _number, epoch in numbered]
    reasons = Counter(filter(None, map(standing.why_not, epochs)))
    left_out = [f"{count} {_REASONS.get(reason, reason)}" for reason, count in reasons.items()]
    left_out += [f"{reader.damaged} with a bad checksum or bad values"] * bool(reader.damaged)
    if len(epochs) == reasons.total():
        has = ", ".join(left_out) or "no GGA or PTNL,GGK sentence"
        raise InputError(f"this NMEA log has no fixed epoch that counts, and so gives no position; it has {has}")
    counted = _counted(epochs)
    if strays := len(epochs) - reasons.total() - len(counted):
        left_out.append(f"{strays} away from the others")
    line, found = next(number for number, epoch in numbered if epoch is counted[0]), standing.mean(counted)
    rest = f"; left out: {', '.join(left_out)}" if left_out else ""
    parsed.note(line, f"the mean of {found.epochs} fixed epochs, with a spread of {1000 * found.spread:.0f} mm{rest}")
    if found.h is None:
        parsed.note(line, "no height is taken, as the log lacks the geoid's separation that makes it ellipsoidal")
    elif hints.pole is None:
        parsed.note(line, "no pole is given, so the height is the antenna's; pass its height with --assume pole=METRES")
    first_fixed = next(epoch for epoch in epochs if epoch.quality == "fixed")
    position = RawPosition(
        line,
        "",
        found.latitude,
        found.longitude,
        None if found.h is None else found.h - (hints.pole or 0),
        rough_height=found.altitude,
        pole=hints.pole,
        epochs=found.epochs,
        spread=found.spread,
        sigma=found.accuracy,
        time=reader.time_of(found.last.seconds),
        since=reader.time_of(first_fixed.seconds),
    )
    parsed.positions.append(position)
    return parsed


def _counted(epochs: Sequence[Epoch]) -> list[Epoch]:
    """The epochs that count. Raises InputError unless they show one antenna standing in one place."""
    counted = standing.standing(epochs)
    runs = (standing.standing(list(run)) for _fixed, run in groupby(epochs, lambda epoch: epoch.quality == "fixed"))
    fixes = [standing.mean(run) for run in runs if len(run) >= standing.FEWEST]
    for fix in fixes[1:]:
        if not _agree(fixes[0], fix):
            rise = abs((fix.h or 0) - (fixes[0].h or 0))
            by = f"{standing.apart(fixes[0], fix):.3f} m in plan and {rise:.3f} m in height"
            raise InputError(f"two fixes of this NMEA log differ by {by}; one is wrong, or the antenna was moved")
    fixed = [epoch for epoch in epochs if standing.why_not(epoch) in (None, "moving")]
    if len(fixed) < standing.FEWEST:
        cause = f"only {len(fixed)} of this NMEA log's epochs are fixed and fresh, and not float or stale"
        raise InputError(f"{cause}; it takes {standing.FEWEST} to show that the antenna stood still")
    third = len(counted) // 3
    if (
        len(counted) < standing.FEWEST
        or 2 * len(counted) <= len(fixed)
        or not _agree(standing.mean(counted[:third]), standing.mean(counted[-third:]))
    ):
        raise InputError(f"the antenna moves in this NMEA log, or its fix jumps; {_ONE_POINT}")
    kept, start = set(counted), None
    for epoch in fixed:
        if epoch in kept or standing.why_not(epoch):
            start = None
        elif start is None or not standing.same_place(start, epoch):
            start = epoch
        elif abs(epoch.seconds - start.seconds) >= standing.FEWEST - 1:
            raise InputError(f"the antenna moves to a second place in this NMEA log, or its fix jumps; {_ONE_POINT}")
    return counted


def _agree(one: standing.Mean, other: standing.Mean) -> bool:
    return standing.same_place(one, other) and standing.apart(one, other) <= _AGREEMENT
