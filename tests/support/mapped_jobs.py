"""A small job whose truth is known, for the map, the points and the return trip.

A, B and C are given. From A, oriented on B (due north), directions are bearings:

    101 (1000, 2020)    102 (1020, 2020)
    A   (1000, 2000)    103 (1020, 2000)    C (1040, 2000)
"""

import html
import re
from urllib.parse import parse_qs, urlsplit

from jalon.book.words import quote
from jalon.jobs.job import Job
from jalon.journal.device import this_device

CONTROL = ["fixed A 1000 2000", "fixed B 1000 2040", "fixed C 1040 2000"]
SETUP = ["station A", "shot B 0 40", "shot C 100 40"]
# 101 and 103 are taped two ways. 102 has no tape, and 999 no coordinates.
ALINE = [
    *SETUP,
    "shot 101 0 20",
    "shot 102 50 28.284",
    "shot 103 100 20",
    "tape 101 B 20",
    "tape 101 C 44.72",
    "tape 103 C 20",
    "tape 103 B 44.72",
    "tape 103 999 12",
]
# 201 lies at (980, 2000), but its 20.00 m are keyed as 29.00. 202 at (1000, 1980) has one tape.
BRUNO = [
    *SETUP,
    "shot 201 300 29.00",
    "shot 202 200 20",
    "tape 201 B 44.72",
    "tape 201 C 60.00",
    "tape 202 C 44.72",
]
AWKWARD = ["<img src=x>", "a/b?c&d", '"', "007", "7", "{id}$&"]
AWKWARD_ENTRIES = [f"gnss {quote(name)} {1000 + 20 * at} 2000" for at, name in enumerate(AWKWARD)]


def send(desk, folder, job, crew, lines):
    """A crew joins if it is new, enters these lines and syncs."""
    path = folder / f"{job}-{crew}.jalon"
    invitation = None if path.exists() else desk.office.invite(job, crew)

    async def work():
        async with Job.create(path, None, this_device()) if invitation else Job.open(path) as book:
            if invitation:
                await book.join(invitation)
            records = await book.add(lines)
            await book.sync()
            return [record.ref for record in records]

    return desk.wait(work())


def two_crews(desk, folder, name):
    url = desk.job(name, *CONTROL)
    send(desk, folder, name, "aline", ALINE)
    send(desk, folder, name, "bruno", BRUNO)
    return url


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def rows_of(markup):
    rows = (re.findall(r"<td.*?>(.*?)</td>", row, re.DOTALL) for row in re.findall(r"<tr.*?</tr>", markup, re.DOTALL))
    return [[text_of(cell) for cell in row] for row in rows if row]


def links_to(markup, page):
    """The query of each link to this page."""
    addresses = (urlsplit(html.unescape(found)) for found in re.findall(r'href="([^"]*)"', markup))
    queries = (parse_qs(address.query) for address in addresses if address.path.endswith(f"/{page}"))
    return [{key: value for key, (value,) in query.items()} for query in queries]
