"""The bytes of a sync file: a first line, then signed messages that each know their place in it."""

import secrets
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from jalon.journal.errors import FormatError
from jalon.journal.keys import Key, Purpose
from jalon.journal.packing import expect, expect_bytes
from jalon.journal.streams import Head, Writer, read_heads
from jalon.journal.sync.exchange import Run, read_runs
from jalon.journal.sync.messages import MAX_MESSAGE, seal, unseal
from jalon.translation import _

MAGIC = b"jalon sync file\n"
MAX_FILE = 64 * 1024 * 1024
# With the limit on each message, this bounds what a file can inflate to.
MAX_PARTS = 500


class Part(NamedTuple):
    """One message of a sync file. `author` wrote it; runs may be anyone's. `receipt` says what the office holds."""

    author: Writer
    runs: list[Run]
    receipt: bytes | None


def seal_file(key: Key, file_id: bytes, job: bytes, batches: Sequence[list[Run]], receipt: bytes | None) -> bytes:
    common = {"ask": "file", "job": job, "book": file_id, "nonce": secrets.token_bytes(16), "parts": len(batches)}
    pieces = [MAGIC]
    for number, runs in enumerate(batches):
        content = {**common, "part": number, "runs": runs, "receipt": None if number else receipt}
        message = seal(key, Purpose.REQUEST, content)
        pieces += [len(message).to_bytes(4, "big"), message]
    _require_size(sum(map(len, pieces)), len(batches))
    return b"".join(pieces)


def read_messages(path: Path) -> list[bytes]:
    with path.open("rb") as file:
        if file.read(len(MAGIC)) != MAGIC:
            raise FormatError(_("it is not a Jalon sync file"))
        _require_size(path.stat().st_size, 0)
        messages: list[bytes] = []
        while prefix := file.read(4):
            size = int.from_bytes(prefix, "big")
            if len(prefix) < 4 or size > MAX_MESSAGE or len(message := file.read(size)) < size:
                raise FormatError(_("it is cut short or damaged"))
            messages.append(message)
            _require_size(file.tell(), len(messages))
    if not messages:
        raise FormatError(_("it is cut short or damaged"))
    return messages


def unseal_parts(messages: Sequence[bytes], job: bytes) -> Iterator[Part]:
    """Checks and yields a file's parts, one at a time, so that only one is ever inflated in memory."""
    first = None
    for number, message in enumerate(messages):
        signer, content = unseal(message, Purpose.REQUEST)
        if content.get("ask") != "file":
            raise FormatError(_("it is not a Jalon sync file"))
        if content.get("job") != job:
            raise FormatError(_("it belongs to another job"))
        author = Writer(signer, expect_bytes(content.get("book"), 16))
        identity = author, content.get("nonce")
        first = first or identity
        if (identity, content.get("part"), content.get("parts")) != (first, number, len(messages)):
            raise FormatError(_("it is cut short or damaged"))
        receipt = content.get("receipt")
        yield Part(author, read_runs(content.get("runs")), None if receipt is None else expect(receipt, bytes))


def seal_receipt(key: Key, job: bytes, heads: Sequence[Head]) -> bytes:
    return seal(key, Purpose.REPLY, {"job": job, "holds": heads})


def read_receipt(receipt: bytes, office: Writer) -> tuple[Head, ...]:
    signer, content = unseal(receipt, Purpose.REPLY)
    if (signer, content.get("job")) != office:
        raise FormatError(_("its receipt is not from this job's office"))
    return read_heads(content.get("holds"))


def _require_size(size: int, parts: int) -> None:
    if size > MAX_FILE or parts > MAX_PARTS:
        text = _("it is past the limit for a sync file, {megabytes} MB in {parts} parts")
        raise FormatError(text.format(megabytes=MAX_FILE // 2**20, parts=MAX_PARTS))
