"""A client written from docs/reference/log.md alone. It imports nothing of Jalon's."""

import base64
import json
import os
import urllib.request
import zlib
from hashlib import sha256

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from msgpack import packb, unpackb

MAGIC = b"jalon sync file\n"


def public(key):
    return key.public_key().public_bytes_raw()


def unseal(message, signer, purpose):
    name, version, key, payload, signature = unpackb(message)
    assert (name, version, key) == ("jalon", 1, signer)
    Ed25519PublicKey.from_public_bytes(key).verify(signature, purpose + payload)
    return unpackb(zlib.decompress(payload))


class Client:
    def __init__(self, word):
        data = base64.urlsafe_b64decode(word.removeprefix("jalon1_") + "==")
        assert sha256(data[:-4]).digest()[:4] == data[-4:]
        self.invitation = unpackb(data[:-4])
        self.key, self.book = Ed25519PrivateKey.generate(), os.urandom(16)
        fields = {"device": public(self.key), "book": self.book, "nonce": os.urandom(16), "predecessor": None}
        self.header = packb(fields)
        stream = sha256(b"jalon stream\0" + self.header).digest()
        self.head = [stream, 0, stream]

    def write(self, verb, fields):
        """A run of this one event."""
        stream, before, previous = self.head
        body = packb([verb, 1, 1_700_000_000, fields])
        self.head = [stream, before + 1, sha256(previous + body).digest()]
        signature = self.key.sign(b"jalon head\0" + stream + (before + 1).to_bytes(8, "big") + self.head[2])
        return [self.header, before, previous, [body], signature]

    def seal(self, ask, **content):
        content |= {"ask": ask, "job": self.invitation["job"], "book": self.book, "nonce": os.urandom(16)}
        payload = zlib.compress(packb(content))
        return packb(["jalon", 1, public(self.key), payload, self.key.sign(b"jalon request\0" + payload)])

    def ask(self, ask, **content):
        message = self.seal(ask, **content)
        headers = {"Content-Type": "application/vnd.jalon.sync"}
        request = urllib.request.Request(self.invitation["url"] + "/sync", message, headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as response:
            reply = unseal(response.read(), self.invitation["office"], b"jalon reply\0")
        assert reply["request"] == sha256(message).digest() and not {"no", "failed"} & reply.keys()
        return reply


def test_another_client_joins_and_syncs_over_http_and_by_file(office, tmp_path):
    office.run("new", "village")
    client = Client(office.invite("village", "Other"))
    secret = Ed25519PrivateKey.from_private_bytes(client.invitation["secret"])
    proof = secret.sign(b"jalon join\0" + public(client.key) + client.book)
    client.ask("join", invitation=public(secret), proof=proof, heads=[])

    first = client.ask("sync", have=[], runs=[], skip=[])
    assert first["known"] and [unpackb(body)[0] for run in first["runs"] for body in run[3]] == ["job", "enrolment"]
    station = client.write("station", {"id": "P1", "hi": "1.55"})
    setup = client.head[2].hex()[:12]
    reply = client.ask("sync", have=[*first["have"], client.head], runs=[station], skip=[])
    assert (reply["stored"], reply["refused"], reply["runs"]) == (1, {}, []) and client.head in reply["have"]

    fields = {"id": "101", "direction": "37.1250gon", "distance": "24.310", "setup": setup, "number": 1}
    message = client.seal("file", part=0, parts=1, runs=[station, client.write("shot", fields)], receipt=None)
    stick = tmp_path / "stick"
    stick.write_bytes(MAGIC + len(message).to_bytes(4, "big") + message)
    office.run("sync-file", "village", stick)
    part = unseal(stick.read_bytes()[len(MAGIC) + 4 :], client.invitation["office"], b"jalon request\0")
    assert client.head in unseal(part["receipt"], client.invitation["office"], b"jalon reply\0")["holds"]

    log = json.loads(office.run("log", "village", "--json").stdout)
    assert [(row["ref"], row["text"]) for row in log if row["crew"] == "Other"] == [
        (setup, "station P1 hi=1.55"),
        (client.head[2].hex()[:12], "shot 101 37.1250 24.310"),
    ]
