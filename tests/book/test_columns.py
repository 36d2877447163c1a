import random
from dataclasses import replace

import pytest

from jalon.book import columns
from jalon.book.entries import Unread
from jalon.book.records import Statement
from jalon.book.verbs import to_entry
from jalon.errors import InputError
from jalon.importing.importer import read_text

FORMS = [
    "tape {n} x{n} 1{n}.25",
    "shot {n} {n}.5 2{n} v=99.{n} code=c{n}",
    "ortho {n} -{n} 0",
    "gnss {n} 2600{n}.1 -0.0 session=s",
    "azimuth A {n} {n}",
]
ODD_WORDS = [
    "A",
    "x3",
    "0",
    "-1",
    "007",
    "1,5",
    "1.",
    "500",
    "9" * 9,
    "9deg",
    "V=1",
    "hd=2",
    "code=",
    "1=2",
    "#",
    '"a"',
    "é",
    "\x7f",
    "i" * 65,
]
ODD_VALUES = [
    *ODD_WORDS,
    "",
    " 1",
    "1\n2",
    "1gon",
    "1gon\n2gon",
    "401gon",
    "-1gon",
    "1e3",
    "nan",
    1,
    True,
    None,
    b"1",
    ["1"],
]


def outcome(lines):
    try:
        return repr([replace(r, stored=r.statement) for r in read_text("\n".join(lines)).records.values()])
    except InputError as error:
        return str(error)


def book(form):
    return ["station S", "line S T", *(form.format(n=n) for n in range(1, 8))]


@pytest.mark.parametrize("form", FORMS)
def test_a_run_of_lines_gives_what_its_lines_give_singly(form, monkeypatch):
    chance, books = random.Random(1), []
    for _ in range(150):
        lines, at = book(form), chance.randrange(2, 9)
        words = lines[at].split()
        words[chance.randrange(len(words))] = chance.choice(ODD_WORDS)
        lines[at] = " ".join(words)
        books.append([chance.choice(["", "", "job angles=deg", "job angles=dms"]), *lines, lines[-1] + " use=check"])
    together = list(map(outcome, books))
    monkeypatch.setattr(columns, "FEWEST", 100)
    assert together == list(map(outcome, books))


@pytest.mark.parametrize("form", FORMS)
def test_stored_statements_give_together_what_they_give_singly(form):
    name = form.split()[0]
    sound = [record.statement.fields for record in read_text("\n".join(book(form))).records.values()][2:]
    for key in sound[0]:
        changes = [[*sound, {**sound[0], key: value}] for value in ODD_VALUES]
        changes += [
            [{other: row[other] for other in row if other != key} for row in sound],
            [row | {"x": "1"} for row in sound],
        ]
        for rows in changes:
            for fields, entry in zip(rows, columns.read_entries([name] * len(rows), rows), strict=True):
                try:
                    assert repr(entry) == repr(to_entry(Statement(name, fields)))
                except InputError as error:
                    assert entry == Unread(str(error))


@pytest.mark.parametrize("form", FORMS)
def test_sound_measurements_are_not_read_singly(form, monkeypatch):
    singly = []
    for module in ("entry_writer", "columns"):
        monkeypatch.setattr(
            f"jalon.book.{module}.to_entry", lambda stated: singly.append(stated.verb) or to_entry(stated)
        )
    statements = [record.statement for record in read_text("\n".join(book(form))).records.values()]
    columns.read_entries(*zip(*statements, strict=True))
    assert singly == ["station", "line"] * 2
