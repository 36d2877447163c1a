"""The stored format. The bytes are spelt out from the msgpack specification; sha256sum and OpenSSL gave the rest."""

import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jalon.book.language import parse
from jalon.errors import InputError
from jalon.journal.errors import FormatError
from jalon.journal.events import Event, chained, decode, encode, ref_of
from jalon.journal.keys import Key, Purpose
from jalon.journal.packing import pack
from jalon.journal.streams import Head, Writer, read_stream
from jalon.journal.sync.invitation import Invitation, read_invitation
from jalon.journal.sync.messages import MAX_MESSAGE, seal, unseal

# The first test key of RFC 8032.
KEY = Key(bytes.fromhex("9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60"))
PUBLIC = bytes.fromhex("d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a")
HEADER = b"\x84\xa6device\xc4\x20%b\xa4book\xc4\x10%b\xa5nonce\xc4\x10%b\xabpredecessor\xc0" % (
    PUBLIC,
    b"\x11" * 16,
    b"\x22" * 16,
)
BODY = b"\x94\xa4tape\x01\xce\x65\x53\xf1\x00\x83\xa4from\xa3101\xa2to\xa3102\xa6length\xa49.40"


def test_an_event_is_these_bytes():
    verb, fields = parse("tape 101 102 9,40")
    assert encode(Event(verb, 1_700_000_000, fields)) == BODY
    assert decode(BODY) == Event("tape", 1_700_000_000, {"from": "101", "to": "102", "length": "9.40"})
    assert encode(Event(verb, 1_700_000_000, fields, "a.gsi")) == b"\x95" + BODY[1:] + b"\x81\xa4file\xa5a.gsi"


def test_stream_id_hash_ref_and_signature_are_these_bytes():
    stream = read_stream(HEADER)
    assert stream.writer == Writer(KEY.public, b"\x11" * 16)
    assert stream.id.hex() == "105b5a60c075a49734d9f65e732c2b06463dbb498be939834b90a1b5e96501fb"
    event_hash = chained(stream.id, BODY)
    assert event_hash.hex() == "ac1b8695f6efd247908da1b62e8aa007d200fb22b674d0036b5c8cde6bfa31e7"
    assert ref_of(event_hash) == "ac1b8695f6ef"
    assert KEY.sign(Purpose.HEAD, Head(stream.id, 1, event_hash).signed_bytes).hex() == (
        "1a4c7b7039b5424ba85c82921ca1248fc94079fe08445413ce2b1b2319e29c40"
        "f77895925086069e90aeae826584ff785cb6c8b5e42b721d2f10bf964be16b03"
    )


def test_an_oversized_event_is_refused():
    with pytest.raises(InputError, match="64 KB"):
        encode(Event("note", 0, {"text": "x" * 70_000}))


@given(st.integers(0, len(BODY)), st.binary(max_size=12), st.integers(0, 4))
def test_a_garbled_event_decodes_or_is_a_format_error(at, inserted, dropped):
    try:
        event = decode(BODY[:at] + inserted + BODY[at + dropped :])
    except FormatError:
        return
    assert isinstance(event.type, str) and isinstance(event.fields, dict)


def test_a_message_is_bound_to_its_purpose_version_and_size():
    message = seal(KEY, Purpose.REQUEST, {"ask": "sync"})
    assert unseal(message, Purpose.REQUEST) == (PUBLIC, {"ask": "sync"})
    with pytest.raises(FormatError, match="signature"):
        unseal(message, Purpose.REPLY)
    with pytest.raises(FormatError, match="protocol 2"):
        unseal(pack(["jalon", 2, "anything"]), Purpose.REPLY)
    swollen = zlib.compress(pack({"padding": bytes(MAX_MESSAGE)}))
    with pytest.raises(FormatError, match="too large"):
        unseal(pack(["jalon", 1, PUBLIC, swollen, KEY.sign(Purpose.REPLY, swollen)]), Purpose.REPLY)


def test_an_invitation_is_one_plain_word_and_a_slip_in_it_is_noticed():
    invitation = Invitation("http://127.0.0.1:8470", Writer(PUBLIC, bytes(16)), b"\xfb" * 32)
    word = invitation.word()
    assert word.replace("-", "").replace("_", "").isalnum()
    assert read_invitation(f" {word[:70]}\n{word[70:]}\n") == invitation
    for slip in (word[:-5], word[:40] + word[41:], word[:40] + word[40:60].swapcase() + word[60:], "hello"):
        with pytest.raises(InputError):
            read_invitation(slip)
