"""Reads many measurements of one form together, a column of values at a time, which takes half as long.

The rules stay with `parse`, the verbs and the values. If one measurement is refused, all are read again singly.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import groupby, islice, repeat
from operator import itemgetter
from typing import Any, TypeAlias

from jalon.book.entries import Entry, Ref, Unread
from jalon.book.language import MAX_LINE, parse
from jalon.book.records import Statement
from jalon.book.verbs import VERBS, require_complete, to_entry
from jalon.book.words import is_plain, split_words
from jalon.errors import InputError
from jalon.frozen import new_tuple

# The stored values of statements that have the same verb and the same keys, by key.
Columns: TypeAlias = dict[str, Sequence[Any]]

# Fewer are quicker to read singly. The most bounds the memory, and the work that one odd line undoes.
FEWEST, MOST = 5, 1000
_VERBS = {name: verb for name, verb in VERBS.items() if verb.measures and verb.single_values}
_FIELDS = {name: dataclasses.fields(verb.entry_type) for name, verb in _VERBS.items()}


def runs(lines: Iterable[str]) -> Iterator[tuple[int, list[list[str]]]]:
    """The runs of lines that begin with the same word and have equally many: the first one's index, and their words."""
    start = 0
    # Its first letters rule out a lone line, which is then not split twice.
    for _letters, group in groupby(lines, itemgetter(slice(4))):
        if len(alike := list(group)) < FEWEST:
            start += len(alike)
            continue
        for _form, rows in groupby(map(str.split, alike), lambda words: words and (words[0], len(words))):
            while run := list(islice(rows, MOST)):
                if len(run) >= FEWEST:
                    yield start, run
                start += len(run)


def parse_columns(lines: Sequence[str], run: list[list[str]], unit: str) -> tuple[str, Columns] | None:
    """The verb and the values of a run's lines. None unless they are measurements with the same keys in one order."""
    text = " ".join(lines)
    if not is_plain(text) or "\n" in text or "\r" in text or max(map(len, lines)) > MAX_LINE:
        return None
    first, keys = parse(lines[0], unit), [key for key, _text in split_words(lines[0])]
    if first is None or first.verb not in _VERBS or text.count("=") != len(run) * sum(map(bool, keys)):
        return None
    # The first line's fields are in the order of its words.
    slots, columns = _VERBS[first.verb].slots, Columns()
    typed: list[Sequence[str]] = list(zip(*run, strict=True))
    for name, key, column in zip(first.fields, keys[1:], typed[1:], strict=True):
        words = column
        if key:
            if not all(map(str.startswith, words, repeat(f"{key}="))):
                return None
            words = [word[len(key) + 1 :] for word in words]
        columns[name] = slots[name].value.stored_words(words, unit)
    return first.verb, columns


class Run:
    """Lines that `parse_columns` has read, with the columns that link them to their set-up or line.

    Their statements are a third of a field book's memory, and a computation needs none. So they are made on demand,
    for the records with the `refs`.
    """

    def __init__(self, lines: Sequence[str], unit: str, links: Columns) -> None:
        self._text, self._unit, self._links = "\n".join(lines), unit, links
        self.refs: Sequence[Ref] = ()

    def statements(self) -> Iterator[Statement]:
        lines = self._text.split("\n")
        parsed = parse_columns(lines, list(map(str.split, lines)), self._unit)
        assert parsed is not None
        name, columns = parsed
        rows: list[dict[str, Any]] = [{} for _line in lines]
        for key, column in (columns | self._links).items():
            for fields, stored in zip(rows, column, strict=True):
                fields[key] = stored
        return map(new_tuple, repeat(Statement), zip(repeat(name), rows))

    def of(self, ref: Ref) -> Statement:
        return self._by_ref[ref]

    @cached_property
    def _by_ref(self) -> dict[Ref, Statement]:
        return dict(zip(self.refs, self.statements(), strict=True))


def entries_of(name: str, columns: Columns) -> list[Entry]:
    """What `to_entry` gives for each row of a measuring verb. Raises InputError if it would refuse any."""
    verb = _VERBS[name]
    require_complete(name, verb, columns)
    meanings = {verb.meanings[key][0]: verb.slots[key].value.meanings(column) for key, column in columns.items()}
    arguments = [meanings.get(field.name) or repeat(field.default) for field in _FIELDS[name]]
    entries = list(map(verb.entry_type, *arguments))
    if check := verb.check:
        for entry in entries:
            check(entry)
    return entries


def read_entries(names: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> list[Entry]:
    """The entries for these verbs and their stored fields, in any mix. One that is refused becomes `Unread`."""
    places: defaultdict[tuple[str, ...], list[int]] = defaultdict(list)
    for place, (name, fields) in enumerate(zip(names, rows, strict=True)):
        places[name, *fields].append(place)
    entries: list[Any] = [None] * len(rows)
    for (name, *keys), alike in places.items():
        for place, entry in zip(alike, _read_alike(name, keys, [rows[place] for place in alike]), strict=True):
            entries[place] = entry
    return entries


def _read_alike(name: str, keys: list[str], rows: list[Mapping[str, Any]]) -> list[Entry]:
    if len(rows) >= FEWEST and name in _VERBS and _VERBS[name].slots.keys() >= set(keys):
        with suppress(InputError):
            return entries_of(name, {key: [fields[key] for fields in rows] for key in keys})
    entries: list[Entry] = []
    for fields in rows:
        try:
            entries.append(to_entry(Statement(name, fields)))
        except InputError as error:
            entries.append(Unread(str(error)))
    return entries
