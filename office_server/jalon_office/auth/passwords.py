"""Argon2id hashes, made in bounded memory."""

import asyncio
import secrets
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from jalon.errors import InputError
from jalon.translation import _

SHORTEST_PASSWORD, LONGEST_PASSWORD = 12, 256

_HASHER = PasswordHasher()
# A hash takes 64 MB. Strangers have a queue of their own, so that a flood of them keeps nobody else waiting.
_FOR_KNOWN, _FOR_STRANGERS = ThreadPoolExecutor(1), ThreadPoolExecutor(1)


async def hash_password(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(
            _("a password has {least} to {most} characters").format(least=SHORTEST_PASSWORD, most=LONGEST_PASSWORD)
        )
    if any(unicodedata.category(sign) in ("Cc", "Cs") for sign in password):
        raise InputError(_("the password holds a character that cannot be typed"))
    return await asyncio.wrap_future(_FOR_KNOWN.submit(_HASHER.hash, _composed(password)))


async def password_matches(hashed: str | None, password: str, *, known: bool) -> bool:
    """Whether a password fits its hash. Without a hash the answer is no, and takes as long."""
    return await asyncio.wrap_future((_FOR_KNOWN if known else _FOR_STRANGERS).submit(_matches, hashed, password))


def _matches(hashed: str | None, password: str) -> bool:
    decoy = _decoy()
    try:
        return _HASHER.verify(hashed or decoy, _composed(password))
    except (VerificationError, InvalidHashError):
        return False


def _composed(password: str) -> bytes:
    """The password's bytes in Unicode NFC, because keyboards differ in how they make an accent."""
    return unicodedata.normalize("NFC", password).encode()


@cache
def _decoy() -> str:
    return _HASHER.hash(secrets.token_hex())
