"""Knows the office's TLS server by its public key alone, so that no authority, host name or clock plays a part."""

import ssl
from hashlib import sha256

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from jalon.journal.errors import SyncError
from jalon.translation import _


def pin_of(certificate: x509.Certificate) -> str:
    """The SHA-256 of the SubjectPublicKeyInfo, in hex. It survives a renewal that keeps the key."""
    return sha256(certificate.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)).hexdigest()


def pinned_context(pin: str) -> ssl.SSLContext:
    """A TLS context that accepts one key. The check is part of the handshake, so no request can go out before it."""

    class Pinned(ssl.SSLObject):
        def do_handshake(self) -> None:
            super().do_handshake()
            try:
                shown = pin_of(x509.load_der_x509_certificate(self.getpeercert(binary_form=True) or b""))
            except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
                shown = None
            if shown != pin:
                raise SyncError(
                    _(
                        "the server does not have the key that the invitation named, so nothing was sent; "
                        "if the office has changed its key, ask for a new invitation, then: jalon join"
                    )
                )

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    context.sslobject_class = Pinned
    return context
