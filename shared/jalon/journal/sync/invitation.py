"""An invitation: one word that says where the office is, how to know it, and that its bearer may join."""

import base64
import ipaddress
import re
from dataclasses import dataclass, field
from hashlib import sha256
from urllib.parse import urlsplit

from jalon.errors import InputError
from jalon.journal.keys import Key
from jalon.journal.packing import expect, expect_bytes, pack, unpack
from jalon.journal.streams import Writer
from jalon.translation import _

_PREFIX = "jalon1_"
_PIN = "#pin="


@dataclass(frozen=True)
class Invitation:
    """An invitation to a job. The secret seeds the key that signs the request to join, so it never travels itself.

    `url` ends with the pin of the office's TLS key, if there is one. A job keeps the two together.
    """

    url: str
    office: Writer
    secret: bytes = field(repr=False)

    @property
    def key(self) -> Key:
        return Key(self.secret)

    def word(self) -> str:
        content = pack(
            {"url": self.url, "office": self.office.device, "job": self.office.file_id, "secret": self.secret}
        )
        return _PREFIX + base64.urlsafe_b64encode(content + _checksum(content)).decode().rstrip("=")


def invitation_hash(public: bytes) -> bytes:
    """The hash of an invitation's key, which is all that the office and the log keep of it."""
    return sha256(public).digest()


def read_invitation(word: str) -> Invitation:
    # Mail programs break long words.
    word = "".join(word.split())
    if not word.startswith(_PREFIX):
        raise InputError(_("this is not an invitation: one begins with {prefix}").format(prefix=_PREFIX))
    try:
        data = base64.urlsafe_b64decode(word.removeprefix(_PREFIX) + "==")
        if data[-4:] != _checksum(data[:-4]):
            raise ValueError
        fields = expect(unpack(data[:-4]), dict)
        office = Writer(expect_bytes(fields.get("office"), 32), expect_bytes(fields.get("job"), 16))
        url, secret = expect(fields.get("url"), str), expect_bytes(fields.get("secret"), 32)
    except ValueError:
        raise InputError(_("the invitation is incomplete or mistyped; copy it again, whole")) from None
    return Invitation(with_pin(*split_pin(url)), office, secret)


def with_pin(url: str, pin: str | None) -> str:
    url = office_url(url)
    if pin is None:
        return url
    if not is_encrypted(url) or not re.fullmatch("[0-9a-f]{64}", pin):
        raise InputError(_("the office's key can be pinned only for an https:// address, and by its SHA-256"))
    return url + _PIN + pin


def split_pin(url: str) -> tuple[str, str | None]:
    address, pinned, pin = url.partition(_PIN)
    return address, pin if pinned else None


def is_encrypted(url: str) -> bool:
    return urlsplit(url).scheme == "https"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def office_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not url.isprintable() or any(sign in url for sign in " ?#@\\"):
        raise InputError(_("the office's address must look like https://HOST:PORT"))
    if not is_encrypted(url) and not is_loopback(parts.hostname or ""):
        raise InputError(_("plain http:// is only for an office on this machine; the address must begin with https://"))
    return url.rstrip("/")


def _checksum(content: bytes) -> bytes:
    return sha256(content).digest()[:4]
