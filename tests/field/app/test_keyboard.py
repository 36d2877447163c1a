"""Keys as terminals send them. The sequences follow Kitty's keyboard protocol and xterm's control sequences."""

import asyncio
import os
import re
import select
import subprocess
import sys
import time

import pytest
from textual._xterm_parser import XTermParser

from jalon.jobs.job import Job
from jalon_field.app.keyboard import UNKNOWN_SIGN, translate_keys
from tests.support.app_surveyor import on_disk

KITTY = {str(digit): 57399 + digit for digit in range(10)}
KITTY |= {".": 57409, "/": 57410, "*": 57411, "-": 57412, "+": 57413, "\r": 57414, "=": 57415, ",": 57416}
SS3 = dict(zip("0123456789./*-+\r=,", "pqrstuvwxynojmkMXl", strict=True))


def keys(sent):
    translate_keys()
    return [(event.key, event.character) for event in XTermParser().feed(sent)]


@pytest.mark.parametrize("character", KITTY)
def test_a_keypad_key_is_the_same_as_the_plain_key(character):
    fields = [
        "",
        ";1",
        ";2",
        ";65",
        ";129",
        ";193",
        ";129:1",
        ";129:2",
        f";129;{ord(character)}",
        f";;{ord(character)}",
    ]
    forms = [f"\x1b[{KITTY[character]}{field}u" for field in fields]
    forms += [f"\x1bO{modifier}{SS3[character]}" for modifier in ("", "2", "1;2")]
    for form in forms:
        assert keys(form) == keys(character), repr(form)
    assert keys(f"\x1b[{KITTY[character]};129:3u") == []


@pytest.mark.parametrize(
    ("sent", "typed"),
    [
        ("57409;129;44u", ","),
        ("46;129u", "."),
        ("45;65:1u", "-"),
        ("32;129u", " "),
        ("61:43;2u", "+"),
        ("49:43:49;130:1;43u", "+"),
        ("38;2;49u", "1"),
        ("51;7;35u", "#"),
        ("97;65u", "A"),
        ("27;2;43~", "+"),
        ("27;7;45~", "-"),
        ("49;2u", UNKNOWN_SIGN),
    ],
)
def test_a_sign_comes_through_with_any_modifier(sent, typed):
    assert keys(f"\x1b[{sent}") == keys(typed)


@pytest.mark.parametrize(
    ("sent", "key"),
    [
        ("113;133u", "ctrl+q"),
        ("103;5:1u", "ctrl+g"),
        ("27;5;113~", "ctrl+q"),
        ("27;129u", "escape"),
        ("13;129:1u", "enter"),
        ("9;2u", "shift+tab"),
        ("1;129:1A", "up"),
        ("57417u", "left"),
        ("15~", "f5"),
    ],
)
def test_other_keys_keep_their_meaning(sent, key):
    assert [name for name, _character in keys(f"\x1b[{sent}")] == [key]


@pytest.mark.parametrize("reads", [["3\x1bfixed A 1 1\r"], ["3\x1b" + "shot 1 50 20\r" * 3], [*"3\x1bshot\r"]])
def test_escape_stays_a_key_when_text_follows_at_once(reads):
    translate_keys()
    parser, (before, after) = XTermParser(), "".join(reads).split("\x1b")
    names = [event.key for data in reads for event in parser.feed(data)]
    assert names == [before, "escape", *(name for name, _character in keys(after))]
    assert keys("\x1bb") == [("ctrl+left", None)]


def on_keypad(text):
    """As Windows Terminal sends it with NumLock on."""
    return "".join(f"\x1b[{KITTY[character]};129u" if character in KITTY else character for character in text)


def run_on_a_terminal(arguments, steps):
    """Sends each step's bytes, and waits until its pattern is on the screen."""
    pty = pytest.importorskip("pty", reason="needs a POSIX terminal", exc_type=ImportError)
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "jalon_field.cli", *map(str, arguments)]
    environment = os.environ | {"TERM": "xterm-256color", "COLUMNS": "100", "LINES": "30", "JALON_LANGUAGE": "en"}
    app = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    try:
        for sent, awaited in steps:
            os.write(ours, sent.encode())
            screen, give_up = b"", time.monotonic() + 60
            while not re.search(awaited, text := re.sub(r"\x1b\[[\d;?]*\w", "", screen.decode(errors="replace"))):
                assert time.monotonic() < give_up, (awaited, text[-3000:])
                if select.select([ours], [], [], 1)[0]:
                    screen += os.read(ours, 1 << 16)
    finally:
        app.kill()
        app.wait()
        os.close(ours)


@pytest.mark.slow
async def test_the_real_app_stores_what_the_keypad_typed_in_the_line_and_in_every_form(job, path):
    typed = {
        "fixed 7 -4.5 53.151\r": "fixed 7 -4.5 53.151",
        "\x07": None,
        "////7\r1.55+": "station 7 hi=1.55",
        "8\r9\r*37.125\r24.31+": "shot 8 37.125 24.31",
        "/S\rN\r100.01\r": "line S N 100.01",
        "9\r12.5\r-4.25\r": "ortho 9 12.5 -4.25",
        "/**A\rB\r12.65+": "tape A B 12.65",
    }
    steps = [("", "for guided forms")]
    steps += [(on_keypad(text), rf"saved \w+ +{line}" if line else "Direction") for text, line in typed.items()]
    # The form of every other screen, here the log's correction of the last entry. Its cursor blinks once it is ready.
    steps += [("\x1bOS", "corrects|Correct"), ("c", r"(?s)Store \(Enter\)(.*tape A B 12.65){3}")]
    steps += [(on_keypad("\x7f\x7f\x7f.64\r"), r"(?i)saved")]
    await asyncio.to_thread(run_on_a_terminal, ["open", path], steps)
    *stored, correction = await on_disk(path)
    assert stored == [line for line in typed.values() if line]
    assert correction.endswith("tape A B 12.64")


@pytest.mark.slow
async def test_the_keypad_types_in_the_new_job_form_and_in_the_geometry_screen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps = [("", "No jobs yet"), ("n", "Site height")]
    steps += [(on_keypad("site-1.2\r\r\r\r\r0.05\r-12.5\r"), "for guided forms")]
    # The field's hint is painted again with each blink of its cursor.
    steps += [("\x1b[19~", "Bearing, distance"), ("\r", r"(?s)(EAST:NORTH.*?){5}")]
    # The sides 3.3 and 4.4 give 5.5. Without a sign or a point, the distance would be another.
    steps += [(on_keypad("-1.1:-2.2\r2.2:2.2\r"), r"\b5\.500")]
    await asyncio.to_thread(run_on_a_terminal, [], steps)
    async with Job.open(tmp_path / "site-1.2.jalon") as job:
        settings = job.ledger.settings()
    assert (settings.tolerance, settings.height) == (0.05, -12.5)
