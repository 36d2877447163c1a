"""`jalon-office serve`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from jalon.errors import InputError
from jalon_office.commands.options import DEFAULT_DATA, Data
from jalon_office.storage.office_store import open_office_store

program = typer.Typer()


@program.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8470,
    tls: Annotated[bool, typer.Option("--tls", help="Speak TLS on loopback too. Elsewhere it is always on.")] = False,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A PEM certificate, in place of the office's own.")
    ] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="That certificate's private key.")] = None,
    log_format: Annotated[Literal["text", "json"], typer.Option(help="json writes one object a line.")] = "text",
    data: Data = DEFAULT_DATA,
) -> None:
    """Serve the office's pages and let crews sync, until interrupted."""
    from jalon_office import logs, server

    if (certificate is None) != (key is None):
        raise InputError("--certificate and --key go together")
    supplied = (certificate, key) if certificate and key else None
    logs.start_logging(as_json=log_format == "json")
    server.serve(open_office_store(data, create=True), host, port, tls=tls, supplied=supplied)
