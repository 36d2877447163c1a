"""A database's address, which may hold a password and so is never quoted whole."""

from urllib.parse import parse_qsl, urlsplit

from jalon.errors import InputError

_OPTIONS = (
    *("host", "port", "dbname", "user", "password", "passfile", "target_session_attrs"),
    *("sslmode", "sslrootcert", "sslcert", "sslkey", "sslcrl", "sslpassword"),
)


def unreadable_address() -> InputError:
    return InputError(
        "the database's address cannot be read. Write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with any "
        f"of @ / ? # & % [ ] in the password percent-encoded. The options after a ? are: {', '.join(_OPTIONS)}"
    )


def shown_address(address: str) -> str:
    """The address without user, password and options. Refuses one in which a password could pass for another part."""
    try:
        address.encode()
        parts = urlsplit(address)
        options = dict(parse_qsl(parts.query, keep_blank_values=True, strict_parsing=True))
        user, _, hosts = parts.netloc.rpartition("@")
        ports = [urlsplit(f"//{host}").port for host in hosts.split(",")]
    except ValueError:
        raise unreadable_address() from None
    stray = "#" in address or "@" in user + parts.path + parts.query or "%00" in address
    if stray or 0 in ports or options.keys() - _OPTIONS or not address.startswith(f"{parts.scheme}://"):
        raise unreadable_address()
    return f"{parts.scheme}://{hosts}{parts.path}"
