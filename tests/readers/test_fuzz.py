"""Every reader on damaged files. JALON_FUZZ sets how many each gets."""

import io
import json
import os
import random
import re
import zipfile

import pytest

from jalon.book.ledger import Ledger
from jalon.cli.read import reading_json
from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.importing.importer import read_files, read_text
from jalon.importing.load import load
from jalon.presentation.json.result import result_json
from jalon.readers.options import Hints
from scripts.sample_files import SAMPLES

ROUNDS = int(os.environ.get("JALON_FUZZ", "30"))
ODD = [
    *(
        word.encode()
        for word in ("", " ", "0", "-", "-0", ".", ",", ";", '"', "'", "|", "<", ">", "&", "\r", "\n", "\t")
    ),
    *(word.encode() for word in ("nan", "inf", "1e999", "1e-999", "9" * 40, "0" * 40, "-1", "400.0001", "12.6099")),
    *(word.encode() for word in ("²", "١٢", "１", "é", "\u202e", "\ufeff", "x" * 300, "&#0;", "&x;", "]]>", "=1")),
    *(b"\0", b"\x02", b"\x03", b"\x1a", b"\xff", b"\xed\xa0\x80"),
]
HINTS = [{}, {}, {}, {"angles": "dms"}, {"lengths": "usft"}, {"order": "ne"}, {"decimal": "comma"}, {"grade": 1}]


def damaged(data, chance):
    if data.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(data)) and chance.random() < 0.8:
        return damaged_inside(data, chance)
    for _ in range(chance.randint(1, 3)):
        start, end = sorted(chance.randint(0, len(data)) for _ in range(2))
        lines = data.splitlines(keepends=True) or [b""]
        word = chance.choice([own.span() for own in re.finditer(rb"[-\w.]+", data)] or [(0, 0)])
        data = chance.choice(
            [
                data[:end],
                data[:start] + data[end:],
                data[:end] + data[start:],
                data[:start] + bytes([chance.randrange(256)]) + data[start + 1 :],
                data[:start] + chance.choice(ODD) + data[start:],
                b"".join(chance.choices(lines, k=len(lines))),
                *[data[: word[0]] + chance.choice(ODD) + data[word[1] :]] * 5,
            ]
        )
    return data


def damaged_inside(data, chance):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
        victim = chance.choice([*old.namelist(), *[name for name in old.namelist() if "sheet" in name] * 5])
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), chance) if name == victim else old.read(name))
    return packed.getvalue()


def outcomes(sound, key, path):
    """What was read from each damaged file, or None."""
    read = []
    for seed in range(ROUNDS):
        chance = random.Random(f"{key} {seed}")
        path.write_bytes(damaged(sound, chance))
        hints = Hints(format=chance.choice([None, key]), **chance.choice(HINTS))
        try:
            json.dumps(shown := reading_json(load(path, hints)), allow_nan=False)
            ledger = read_text("job crs=LV95") if "positions" in shown else Ledger()
            read_files([path], ledger, hints)
        except InputError as error:
            assert (error.place or "").startswith(str(path)), (seed, error)
            assert 0 < len(error.cause) < 2000 and error.cause.isprintable(), (seed, error)
            read.append(None)
        else:
            json.dumps(result_json(compute(ledger)), allow_nan=False)
            read.append(shown)
    return read


@pytest.mark.parametrize("key", SAMPLES)
def test_only_clear_errors_come_out(key, tmp_path):
    (path := tmp_path / "damaged").write_bytes(sound := SAMPLES[key](4))
    whole = reading_json(load(path))
    assert any(outcome != whole for outcome in outcomes(sound, key.partition("-")[0], path))
