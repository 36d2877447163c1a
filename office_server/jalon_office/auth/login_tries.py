"""Counts tries at a password, in the registry, so that all server processes share the count."""

import math
import time
from collections.abc import Mapping
from hashlib import sha256

from jalon.translation import ngettext
from jalon_office.auth.throttle import network_of
from jalon_office.storage.office_store import OfficeStore

TRIES_BY_NAME, TRIES_BY_ADDRESS = 10, 50
WINDOW_SECONDS = 15 * 60
MAX_ROWS = 10_000

_SUBJECT = b"login tries"
_KNOWN = "known "


class TooManyTriesError(Exception):
    def __init__(self, seconds: int) -> None:
        minutes = math.ceil(seconds / 60)
        text = ngettext(
            "Too many wrong passwords. Try again in {count} minute.",
            "Too many wrong passwords. Try again in {count} minutes.",
            minutes,
        )
        super().__init__(text.format(count=minutes))
        self.seconds = seconds


def as_stranger(name: str, host: str) -> dict[str, int]:
    """The counts that a try goes to, each with its limit. A name that no account has is counted like any other."""
    return {f"name {_digest(name)}": TRIES_BY_NAME, f"address {network_of(host)}": TRIES_BY_ADDRESS}


def as_known(name: str) -> dict[str, int]:
    """The count for a browser in which this account has logged in. Strangers cannot use it up, even from there."""
    return {_KNOWN + _digest(name): TRIES_BY_NAME}


async def spend_try(office_store: OfficeStore, counts: Mapping[str, int]) -> None:
    """Counts a try. Call it before checking the password, so that tries made at once cannot outrun the count."""
    now = int(time.time())
    async with office_store.registry(write=True, subject=_SUBJECT) as sql:
        await sql.rows("DELETE FROM login_tries WHERE since <= ?", now - WINDOW_SECONDS)
        [(rows, oldest)] = await sql.rows("SELECT count(*), min(since) FROM login_tries")
        held = []
        for who, limit in counts.items():
            found = await sql.rows("SELECT tries, since FROM login_tries WHERE who = ?", who)
            held += [since for tries, since in found if tries >= limit]
            # Making room instead would let a flood of names wipe out the count of one.
            if not found and rows >= MAX_ROWS and not who.startswith(_KNOWN):
                held.append(oldest)
        if held:
            raise TooManyTriesError(max(held) + WINDOW_SECONDS - now)
        await sql.many(
            "INSERT INTO login_tries VALUES (?, 1, ?) ON CONFLICT (who) DO UPDATE SET tries = login_tries.tries + 1",
            [(who, now) for who in counts],
        )


async def refund_try(office_store: OfficeStore, counts: Mapping[str, int]) -> None:
    """Takes back a try whose password was right. Earlier wrong ones still count, as they may be someone else's."""
    async with office_store.registry(write=True, subject=_SUBJECT) as sql:
        await sql.many("UPDATE login_tries SET tries = tries - 1 WHERE who = ?", [(who,) for who in counts])
        await sql.rows("DELETE FROM login_tries WHERE tries <= 0")


async def forget_tries(office_store: OfficeStore, name: str) -> None:
    async with office_store.registry(write=True, subject=_SUBJECT) as sql:
        await sql.rows("DELETE FROM login_tries WHERE who IN (?, ?)", f"name {_digest(name)}", *as_known(name))


def _digest(name: str) -> str:
    """The hash under which a name is counted, because people type their password into the name's field."""
    return sha256(name.encode()).hexdigest()
