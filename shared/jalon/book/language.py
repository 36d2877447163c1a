"""The entry language: parses a typed line into a statement, and formats a statement as a line."""

import difflib
from typing import Any

from jalon.book.records import Statement
from jalon.book.tolerances import TVAV_2008
from jalon.book.values import NAME, Corners, Several
from jalon.book.verbs import VERBS, Slot, Verb
from jalon.book.words import Words
from jalon.errors import InputError, cite
from jalon.translation import _

MAX_LINE = 10_000


def parse(line: str, unit: str = "gon") -> Statement | None:
    """The statement on a line, not yet linked to its set-up or line. None for a blank line or a comment."""
    if len(line) > MAX_LINE:
        raise InputError(_("the line is longer than {limit} characters").format(limit=MAX_LINE))
    if "\n" in line.strip() or "\r" in line.strip():
        raise InputError(_("an entry is one line, and this holds a line break"))
    return _parse(Words(line), unit, inside_correction=False)


def _parse(words: Words, unit: str, *, inside_correction: bool) -> Statement | None:
    first = next(words, None)
    if first is None:
        return None
    name = first.text.lower()
    if first.key:
        raise InputError(
            _("a verb must come before {key}=; settings are entered as: job KEY=VALUE").format(key=first.key)
        )
    if name not in VERBS:
        raise InputError(
            _("unknown verb {verb}; {advice}").format(verb=cite(first.text), advice=_advice(name, list(VERBS)))
        )
    if name == "note":
        return Statement(name, {"text": words.rest()})
    if name in ("void", "correct"):
        if inside_correction:
            raise InputError(_("a correction cannot hold a {name}").format(name=name))
        return _revision(name, words, unit)
    if "corners" in VERBS[name].slots:
        return Statement(name, _boundary(VERBS[name], words, unit))
    fields = _fields(name, VERBS[name], words, unit)
    if fields.get("profile", "").upper() == TVAV_2008["profile"]:
        if any(fields.get(key, figures) != figures for key, figures in TVAV_2008.items() if key != "profile"):
            raise InputError(
                _("these are not the figures of {profile}: give the profile another name").format(
                    profile=TVAV_2008["profile"]
                )
            )
        fields |= TVAV_2008
    return Statement(name, fields)


def _revision(name: str, words: Words, unit: str) -> Statement:
    ref = next(words, None)
    if ref is None or ref.key:
        raise _missing(VERBS[name], "ref")
    fields: dict[str, Any] = {"ref": ref.text.lower()}
    if name == "correct":
        fields["entry"] = _parse(words, unit, inside_correction=True)
        if fields["entry"] is None:
            raise _missing(VERBS[name], "entry")
    elif reason := (" " + " ".join(words.rest().split())).partition(" #")[0].strip():
        fields["reason"] = reason
    return Statement(name, fields)


def _boundary(verb: Verb[Any], words: Words, unit: str) -> dict[str, Any]:
    """The fields of a verb that takes a name and corners. `r=` belongs to the corner before it."""
    name = next(words, None)
    if name is None or name.key:
        raise _missing(verb, "name")
    corners: list[list[str]] = []
    fields = {"name": NAME.stored(name.text, unit), "corners": corners}
    for key, text in words:
        if key is None:
            corners.append([NAME.stored(text, unit)])
        elif key == "r" and corners and len(corners[-1]) == 1:
            corners[-1].append(Slot("r", Corners.radius).stored(text, unit))
        elif verb.slots.get(key) in verb.options and key not in fields:
            fields[key] = verb.slots[key].stored(text, unit)
        else:
            raise InputError(_("{key}= is out of place; write: {usage}").format(key=key, usage=verb.usage))
    return fields


def _fields(name: str, verb: Verb[Any], words: Words, unit: str) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    waiting = [*verb.required, *verb.optional]
    for key, text in words:
        if key:
            if verb.slots.get(key) not in verb.options:
                keys = [option.name for option in verb.options]
                advice = _advice(key, keys) if keys else _("write: {usage}").format(usage=verb.usage)
                raise InputError(_("{verb} has no {key}=; {advice}").format(verb=name, key=key, advice=advice))
            if key in fields:
                raise InputError(_("{key}= is given twice").format(key=key))
            fields[key] = verb.slots[key].stored(text, unit)
        elif not waiting:
            raise InputError(
                _("{value} is one value too many; write: {usage}").format(value=cite(text), usage=verb.usage)
            )
        elif isinstance(waiting[0].value, Several):
            items = fields.setdefault(waiting[0].name, [])
            items.append(waiting[0].value.item_at(len(items)).stored(text, unit))
        else:
            slot = waiting.pop(0)
            fields[slot.name] = slot.stored(text, unit)
    for slot in verb.required:
        if slot.name not in fields:
            raise _missing(verb, slot.name)
    return fields


def _missing(verb: Verb[Any], name: str) -> InputError:
    return InputError(_(verb.slots[name].missing).format(usage=verb.usage))


def _advice(word: str, known: list[str]) -> str:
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
