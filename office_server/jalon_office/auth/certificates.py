"""The key that the server shows over TLS, and that invitations pin."""

import logging
import os
import secrets
import ssl
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat

from jalon.errors import InputError, plain_cause
from jalon.journal.sync.pinning import pin_of
from jalon_office.storage.office_store import OfficeStore

log = logging.getLogger(__name__)

_OFFICE_PEM = "own certificate"
_PIN = "pin"


async def invitation_pin(office_store: OfficeStore, certificate: Path | None) -> str:
    """The pin for an invitation: of this certificate, or else of the one last served, or else of the office's own."""
    if certificate:
        return _supplied_pin(certificate)
    if served := await office_store.recall(_PIN):
        return served.decode()
    pin = pin_of(x509.load_pem_x509_certificate(await _office_pem(office_store)))
    return (await office_store.keep(_PIN, pin.encode())).decode()


async def server_context(office_store: OfficeStore, supplied: tuple[Path, Path] | None) -> ssl.SSLContext:
    """The TLS context, from a `supplied` certificate and key or the office's own. Invitations pin it from now on."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    pin = _load_supplied(context, *supplied) if supplied else _load_office_pem(context, await _office_pem(office_store))
    if await office_store.recall(_PIN) not in (None, pin.encode()):
        log.warning("The TLS key has changed. Crews that were invited with the old one need a new invitation.")
    await office_store.keep(_PIN, pin.encode(), replace=True)
    return context


def _read(path: Path, what: str) -> bytes:
    """The bytes of the file that holds the TLS `what`: certificate or key."""
    try:
        return path.read_bytes()
    except OSError as error:
        # Windows denies access to a folder that is opened as a file.
        if os.path.isdir(path):  # noqa: PTH112 (`Path.is_dir` raises in a closed folder)
            cause = f"this is a folder; give the file that holds the TLS {what}"
        elif isinstance(error, FileNotFoundError | NotADirectoryError):
            cause = f"there is no such file; check the path of the TLS {what}"
        elif isinstance(error, PermissionError):
            cause = f"access to the TLS {what} is denied; let the account that runs the office read this file"
        else:
            cause = f"the TLS {what} cannot be read: {plain_cause(error)}"
        raise InputError(cause, str(path)) from None


def _supplied_pin(certificate: Path) -> str:
    pem = _read(certificate, "certificate")
    try:
        return pin_of(x509.load_pem_x509_certificate(pem))
    except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
        cause = "this is not a certificate in PEM form, which has a line -----BEGIN CERTIFICATE-----"
        raise InputError(cause, str(certificate)) from None


def _refusal(error: OSError, certificate: Path, key: Path) -> InputError:
    """Why OpenSSL refused a certificate and its key. Its own error does not say which file is at fault."""
    try:
        private = serialization.load_pem_private_key(_read(key, "key"), None)
    except InputError as unreadable:
        return unreadable
    except TypeError:
        return InputError("the TLS key has a passphrase; give a copy without one", str(key))
    except (ValueError, UnsupportedAlgorithm):
        return InputError("this is not a private key in PEM form, which has a line with PRIVATE KEY-----", str(key))
    if private.public_key() != x509.load_pem_x509_certificate(_read(certificate, "certificate")).public_key():
        return InputError(f"this is not the key of the certificate {certificate}; give its own", str(key))
    reason = (getattr(error, "reason", None) or "a damaged chain").lower().replace("_", " ")
    return InputError(f"TLS cannot use this certificate ({reason}); have a new one issued", str(certificate))


def _load_supplied(context: ssl.SSLContext, certificate: Path, key: Path) -> str:
    pin = _supplied_pin(certificate)
    try:
        # Without a password of ours, OpenSSL would wait for one at the terminal.
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise _refusal(error, certificate, key) from None
    return pin


def _load_office_pem(context: ssl.SSLContext, pem: bytes) -> str:
    # OpenSSL loads keys from files only. This one is of no use without a password that never leaves memory.
    certificate, password = x509.load_pem_x509_certificate(pem), secrets.token_hex(32).encode()
    locked = serialization.load_pem_private_key(pem, None).private_bytes(
        Encoding.PEM, PrivateFormat.PKCS8, serialization.BestAvailableEncryption(password)
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "office.pem"
        path.write_bytes(locked + certificate.public_bytes(Encoding.PEM))
        context.load_cert_chain(path, password=password)
    return pin_of(certificate)


async def _office_pem(office_store: OfficeStore) -> bytes:
    """The office's own key and certificate, in PEM form. They are made on first use."""
    return await office_store.recall(_OFFICE_PEM) or await office_store.keep(_OFFICE_PEM, _self_signed())


def _self_signed() -> bytes:
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "Jalon office")])
    # The end date is RFC 5280's way to say that there is none.
    start, end = datetime(2000, 1, 1, tzinfo=UTC), datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)
    builder = x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), start, end)
    private = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, serialization.NoEncryption())
    return private + builder.sign(key, hashes.SHA256()).public_bytes(Encoding.PEM)
