"""The KEY=VALUE words of `--assume` and `--set`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from jalon.errors import InputError, cite

# What stands in quotation marks is the user's own text, and is passed over.
_FLAG = re.compile(r'"[^"\n]*"|(?<![^\s(])(--[a-z]+(?:-[a-z]+)*)(?![\w-]|\.\w)')


class Option(NamedTuple):
    """A key that may be given. Without `choices` its value is free text. `title` labels it in a form, through `_`."""

    key: str
    choices: tuple[str, ...] = ()
    title: str = ""


def read_pairs(words: Iterable[str], options: Sequence[Option], flag: str) -> dict[str, str]:
    """Checks the words against the options, and returns the values of the keys that were given."""
    known, values = {option.key: option for option in options}, dict[str, str]()
    for word in words:
        # Imported late, since adjusting a Gama file does without the entry language.
        from jalon.book.values import TEXT

        key, equals, value = (part.strip() for part in word.partition("="))
        if not equals or (option := known.get(key.lower())) is None:
            keys = f"the keys are {', '.join(known)}" if known else "this format has no keys"
            fault = f"has no key {cite(key)}" if equals else f"takes KEY=VALUE, not {cite(word)}"
            raise InputError(f"{flag} {fault}; {keys}")
        if option.choices and (value := value.lower()) not in option.choices:
            raise InputError(f"{flag} {option.key} is one of {', '.join(option.choices)}, not {cite(value)}")
        try:
            TEXT.meaning(value)
        except InputError as error:
            raise InputError(f"{flag} {option.key} {error.cause}") from None
        if values.setdefault(option.key, value) != value:
            raise InputError(f"{flag} {option.key} is given twice")
    return values


def flags_as_fields(message: str, labels: Mapping[str, str]) -> str:
    """A message for a form: each command-line flag in it gives way to the label of the field that stands for it."""
    return _FLAG.sub(lambda found: f"“{labels[found[1]]}”" if found[1] in labels else found[0], message)


def typed_pairs(line: str) -> list[str]:
    """The pairs in one field of a form, quoted as in an entry. The flag that a message names may be typed too."""
    from jalon.book.words import Words

    words = (word for word in Words(line) if word.key or word.text not in ("--assume", "--set"))
    return [f"{word.key}={word.text}" if word.key else word.text for word in words]
