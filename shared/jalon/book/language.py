"""The entry language: parses a typed line into a statement, and formats a statement as a line."""

from collections.abc import Iterator
from typing import Any, TypeAlias

from jalon.book.list_values import Corners, Several
from jalon.book.records import Statement
from jalon.book.tolerances import TVAV_2008
from jalon.book.values import NAME
from jalon.book.verb import Slot, Verb
from jalon.book.verbs import VERBS
from jalon.book.words import split_words, text_after
from jalon.errors import InputError, cite
from jalon.frozen import new_tuple
from jalon.translation import _

MAX_LINE = 10_000

_Words: TypeAlias = Iterator[tuple[str | None, str]]


def parse(line: str, unit: str = "gon") -> Statement | None:
    """The statement on a line, not yet linked to its set-up or line. None for a blank line or a comment."""
    if len(line) > MAX_LINE:
        raise InputError(_("the line is longer than {limit} characters").format(limit=MAX_LINE))
    line = line.strip()
    if "\n" in line or "\r" in line:
        raise InputError(_("an entry is one line, and this holds a line break"))
    return _parse(line, split_words(line), unit, inside_correction=False)


def _parse(line: str, words: _Words, unit: str, inside_correction: bool) -> Statement | None:
    first = next(words, None)
    if first is None:
        return None
    key, typed = first
    if key:
        raise InputError(_("a verb must come before {key}=; settings are entered as: job KEY=VALUE").format(key=key))
    name = typed.lower()
    verb = VERBS.get(name)
    if verb is None:
        raise InputError(_("unknown verb {verb}; {advice}").format(verb=cite(typed), advice=_advice(name, list(VERBS))))
    if name == "note":
        return Statement(name, {"text": text_after(line, 3 if inside_correction else 1)})
    if name in ("void", "correct"):
        if inside_correction:
            raise InputError(_("a correction cannot hold a {name}").format(name=name))
        return _revision(name, line, words, unit)
    if "corners" in verb.needed:
        return Statement(name, _boundary(verb, words, unit))
    fields = _fields(name, verb, words, unit)
    if "profile" in fields and fields["profile"].upper() == TVAV_2008["profile"]:
        if any(fields.get(key, figures) != figures for key, figures in TVAV_2008.items() if key != "profile"):
            raise InputError(
                _("these are not the figures of {profile}: give the profile another name").format(
                    profile=TVAV_2008["profile"]
                )
            )
        fields |= TVAV_2008
    return new_tuple(Statement, (name, fields))


def _revision(name: str, line: str, words: _Words, unit: str) -> Statement:
    fields: dict[str, Any] = {"ref": _first_value(VERBS[name], "ref", words).lower()}
    if name == "correct":
        fields["entry"] = _parse(line, words, unit, inside_correction=True)
        if fields["entry"] is None:
            raise _missing(VERBS[name], "entry")
    elif reason := (" " + " ".join(text_after(line, 2).split())).partition(" #")[0].strip():
        fields["reason"] = reason
    return Statement(name, fields)


def _boundary(verb: Verb[Any], words: _Words, unit: str) -> dict[str, Any]:
    """The fields of a verb that takes a name and corners. `r=` belongs to the corner before it."""
    corners: list[list[str]] = []
    fields = {"name": NAME.stored(_first_value(verb, "name", words), unit), "corners": corners}
    for key, text in words:
        if key is None:
            corners.append([NAME.stored(text, unit)])
        elif key == "r" and corners and len(corners[-1]) == 1:
            corners[-1].append(Slot("r", Corners.radius).stored(text, unit))
        elif key in verb.keys and key not in fields:
            fields[key] = verb.slots[key].stored(text, unit)
        else:
            raise InputError(_("{key}= is out of place; write: {usage}").format(key=key, usage=verb.usage))
    return fields


def _fields(name: str, verb: Verb[Any], words: _Words, unit: str) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    waiting = iter(verb.single_values)
    for key, text in words:
        if key:
            value = verb.keys.get(key)
            if value is None:
                advice = _advice(key, list(verb.keys)) if verb.keys else _("write: {usage}").format(usage=verb.usage)
                raise InputError(_("{verb} has no {key}=; {advice}").format(verb=name, key=key, advice=advice))
            if key in fields:
                raise InputError(_("{key}= is given twice").format(key=key))
        elif (value := next(waiting, None)) is None:
            _add_to_list(verb, fields, text, unit)
            continue
        field, stored = value
        try:
            fields[field] = stored(text, unit)
        except InputError as error:
            raise verb.slots[field].refusal(error) from None
    for slot in verb.required:
        if slot.name not in fields:
            raise _missing(verb, slot.name)
    return fields


def _add_to_list(verb: Verb[Any], fields: dict[str, Any], text: str, unit: str) -> None:
    """Takes a word that follows a verb's single values."""
    for slot in (*verb.required, *verb.optional):
        if isinstance(slot.value, Several):
            items = fields.setdefault(slot.name, [])
            items.append(slot.value.item_at(len(items)).stored(text, unit))
            return
    raise InputError(_("{value} is one value too many; write: {usage}").format(value=cite(text), usage=verb.usage))


def _first_value(verb: Verb[Any], name: str, words: _Words) -> str:
    word = next(words, None)
    if word is None or word[0]:
        raise _missing(verb, name)
    return word[1]


def _missing(verb: Verb[Any], name: str) -> InputError:
    return InputError(_(verb.slots[name].missing).format(usage=verb.usage))


def _advice(word: str, known: list[str]) -> str:
    import difflib

    close = difflib.get_close_matches(word[:40], known, n=1)
    if close:
        return _("did you mean {word}?").format(word=close[0])
    return _("use one of {words}").format(words=", ".join(known))


def format_entry(statement: Statement, unit: str | None = "gon") -> str:
    """A statement as a line of the language. An angle that is not in `unit` shows its own."""
    name, fields = statement
    verb = VERBS[name]
    words = [name]
    for slot in (*verb.required, *verb.optional):
        if slot.name == "entry":
            words.append(format_entry(Statement(*fields["entry"]), unit))
        elif slot.name in fields:
            free_text = name in ("note", "void") and slot.name in ("text", "reason")
            words.append(fields[slot.name] if free_text else slot.value.shown(fields[slot.name], unit))
    words += [f"{s.name}={s.value.shown(fields[s.name], unit)}" for s in verb.options if s.name in fields]
    return " ".join(words)
