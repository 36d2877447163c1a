"""Ed25519. Each signature states its purpose, so that one made for a message can never pass for a head."""

from enum import Enum

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey


class Purpose(Enum):
    HEAD = b"jalon head\0"
    REQUEST = b"jalon request\0"
    REPLY = b"jalon reply\0"
    JOIN = b"jalon join\0"


class Key:
    def __init__(self, seed: bytes) -> None:
        self._private = Ed25519PrivateKey.from_private_bytes(seed)
        self.public = self._private.public_key().public_bytes_raw()

    def sign(self, purpose: Purpose, data: bytes) -> bytes:
        return self._private.sign(purpose.value + data)


def signed_by(public: bytes, signature: bytes, purpose: Purpose, data: bytes) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(public).verify(signature, purpose.value + data)
    except (InvalidSignature, ValueError):
        return False
    return True
