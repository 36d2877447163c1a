"""A job's name inside its log, so that every crew's file can tell it to an office that has lost the job."""

import time
from dataclasses import replace

from jalon.journal.appender import Appender
from jalon.journal.device import Device
from jalon.journal.errors import FormatError
from jalon.journal.events import decode, encode
from jalon.journal.journal import LogView
from jalon.journal.roster import Adoption, encode_roster_event


async def logged_name(view: LogView) -> tuple[int, str]:
    """How often the office has named the job, and the last name. (0, "") if its streams hold none."""
    names = [(0, "")]
    for chain in view.chains:
        if chain.stream.writer == view.roster.office:
            for link in await view.transaction.links(chain, 0, chain.head.length):
                try:
                    names.append(decode(link.body).job_name or names[0])
                except FormatError:
                    continue
    return max(names)


async def log_name(view: LogView, device: Device, name: str) -> bool:
    """Writes a new name into the log. False if it stands there already.

    It rides on an adoption of nothing. Every version relays that, and it is no entry, so a sign-off still holds.
    """
    count, logged = await logged_name(view)
    if logged != name:
        event = encode_roster_event(Adoption(()), int(time.time()))
        appender = await Appender.begin(view, device)
        appender.write(encode(replace(event, job_name=(count + 1, name))))
        await appender.flush()
    return logged != name
