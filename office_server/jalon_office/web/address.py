"""How the reader reached the office, which may be through a TLS proxy."""

from fastapi import Request


def came_by_https(request: Request) -> bool:
    """Whether the reader uses HTTPS, directly or through a proxy.

    Believing the headers is safe: a sender that lies only makes its own cookies stricter. A browser gives the origin
    with every form, so a proxy need not add anything.
    """
    return (
        request.scope["scheme"] == "https"
        or request.headers.get("x-forwarded-proto", "").lower().startswith("https")
        or request.headers.get("origin", "").startswith("https://")
    )


def came_through_proxy(request: Request) -> bool:
    return came_by_https(request) and request.scope["scheme"] != "https"


def office_address(request: Request) -> str:
    return f"{'https' if came_by_https(request) else 'http'}://{request.url.netloc}"
