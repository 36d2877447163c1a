"""The signed envelope around every request and reply. It is bytes, and does not care how it travels."""

import zlib
from collections.abc import Mapping
from hashlib import sha256
from typing import Any

from jalon.journal.errors import FormatError
from jalon.journal.keys import Key, Purpose, signed_by
from jalon.journal.packing import expect, expect_bytes, expect_list, pack, unpack
from jalon.translation import _

PROTOCOL = 1
# Holds both before and after decompression.
MAX_MESSAGE = 4 * 1024 * 1024
MEDIA_TYPE = "application/vnd.jalon.sync"


class VersionError(FormatError):
    def __init__(self, version: int) -> None:
        super().__init__(
            _("it speaks protocol {theirs}, and this Jalon speaks {ours}; update the older one").format(
                theirs=version, ours=PROTOCOL
            )
        )


def seal(key: Key, purpose: Purpose, content: Mapping[str, object]) -> bytes:
    payload = zlib.compress(pack(content))
    return pack(["jalon", PROTOCOL, key.public, payload, key.sign(purpose, payload)])


def claimed_signer(message: bytes) -> bytes | None:
    """The key that a message says it is from. Only `unseal` tells whether that is true."""
    start = b"\x95" + pack("jalon") + pack(PROTOCOL) + b"\xc4\x20"
    return message[len(start) : len(start) + 32] if message.startswith(start) else None


def unseal(message: bytes, purpose: Purpose, limit: int = MAX_MESSAGE) -> tuple[bytes, dict[str, Any]]:
    """Checks a message's signature. Gives the signer's public key, and what it signed."""
    if len(message) > limit:
        raise FormatError(_("it is too large, or cut short"))
    parts = expect(unpack(message), list)
    if len(parts) < 2 or parts[0] != "jalon":
        raise FormatError(_("it is not a Jalon message"))
    if expect(parts[1], int) != PROTOCOL:
        raise VersionError(parts[1])
    signer, payload, signature = expect_list(parts, 5)[2:]
    if not signed_by(expect_bytes(signer, 32), expect(signature, bytes), purpose, expect(payload, bytes)):
        raise FormatError(_("it does not match its signature"))
    inflater = zlib.decompressobj()
    try:
        content = inflater.decompress(payload, limit)
    except zlib.error:
        raise FormatError(_("it cannot be decompressed")) from None
    if not inflater.eof:
        raise FormatError(_("it is too large, or cut short"))
    return signer, expect(unpack(content), dict)


def fingerprint(request: bytes) -> bytes:
    """The hash of a request, which its reply quotes. A request holds a nonce, so no old reply passes for a new one."""
    return sha256(request).digest()
