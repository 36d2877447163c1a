"""Keeps the catalogues in step with the source: python scripts/translations.py COMMAND

missing      print the untranslated messages as a batch to fill in
add BATCH    take in a filled batch, then update
update       bring the .po files in line with the source, then compile
compile      write the .mo files from the .po files
extract POT  write the marked messages as a template, for a new language
"""

import argparse
import ast
import base64
import hashlib
import io
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from string import Formatter
from typing import NamedTuple, TypeAlias

from babel.messages.catalog import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po
from jinja2 import Environment, nodes

from jalon.translation import CATALOGUES, DOMAIN, ENGLISH, LANGUAGES

ROOT = Path(__file__).resolve().parents[1]
SOURCES = tuple(ROOT / top for top in ("shared", "field_client", "office_server"))
TRANSLATED = tuple(code for code in LANGUAGES if code != ENGLISH)
FORM_BREAK = " || "
# How many leading arguments of each marker are text.
_MARKERS = {"_": 1, "N_": 1, "ngettext": 2, "pgettext": 2}
# A fixed date, so that the same messages give the same files.
_DATE = datetime(2026, 1, 1, tzinfo=UTC)


class Key(NamedTuple):
    """What gettext looks a message up by."""

    text: str
    context: str | None = None

    @property
    def tag(self) -> str:
        """A short name for it in a batch, which does not change as other messages come and go."""
        return base64.b32encode(hashlib.sha256(repr(tuple(self)).encode()).digest()).decode()[:6].lower()


@dataclass
class Message:
    key: Key
    plural: str | None = None
    files: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def forms(self) -> tuple[str, ...]:
        return (self.key.text,) if self.plural is None else (self.key.text, self.plural)


Messages: TypeAlias = dict[Key, Message]
Translations: TypeAlias = dict[Key, tuple[str, ...]]


def extract(sources: Sequence[Path] = SOURCES) -> Messages:
    """Every marked message, by file and line."""
    messages: Messages = {}
    for top in sources:
        for path in sorted([*top.rglob("*.py"), *top.rglob("*.html")], key=Path.as_posix):
            name, source = path.relative_to(top).as_posix(), path.read_text(encoding="utf-8")
            if path.suffix == ".py" and "jalon.translation" not in source:
                continue
            lines = source.split("\n")
            marks = _marks(ast.parse(source, name), name) if path.suffix == ".py" else _template_marks(source)
            for line, marker, texts in sorted(marks):
                key = Key(texts[1], texts[0]) if marker == "pgettext" else Key(texts[0])
                message = messages.setdefault(key, Message(key))
                if marker == "ngettext":
                    message.plural = texts[1]
                if name not in message.files:
                    message.files.append(name)
                message.notes += re.findall(r"^\s*# Translators: (.*)", lines[line - 2])
    return messages


def _marks(tree: ast.AST, name: str) -> Iterator[tuple[int, str, list[str]]]:
    for call in ast.walk(tree):
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and call.func.id in _MARKERS:
            count = _MARKERS[call.func.id]
            arguments = call.args[:count]
            if any(isinstance(argument, ast.JoinedStr) for argument in arguments):
                raise ValueError(f"{name}:{call.lineno}: an f-string cannot be translated; use .format() afterwards")
            if count == 1:
                yield from ((call.lineno, call.func.id, [text]) for text in _literals(arguments[0]))
            elif len(texts := [text for argument in arguments for text in _literals(argument)]) == count:
                yield call.lineno, call.func.id, texts


def _template_marks(source: str) -> Iterator[tuple[int, str, list[str]]]:
    for call in Environment(autoescape=True).parse(source).find_all(nodes.Call):
        if isinstance(call.node, nodes.Name) and (count := _MARKERS.get(call.node.name)):
            texts = [argument.value for argument in call.args[:count] if isinstance(argument, nodes.Const)]
            if len(texts) == count:
                yield call.lineno, call.node.name, texts


def _literals(node: ast.expr) -> list[str]:
    if isinstance(node, ast.IfExp):
        return _literals(node.body) + _literals(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value else []


def po_path(code: str, folder: Path = CATALOGUES) -> Path:
    return folder / code / "LC_MESSAGES" / f"{DOMAIN}.po"


def read(code: str, folder: Path = CATALOGUES) -> Translations:
    """The finished translations in a .po file."""
    path = po_path(code, folder)
    translations: Translations = {}
    for entry in read_po(io.BytesIO(path.read_bytes()), abort_invalid=True) if path.exists() else ():
        forms = (entry.string,) if isinstance(entry.string, str) else tuple(entry.string or ())
        if entry.id and forms and all(forms) and not entry.fuzzy:
            translations[Key(entry.id if isinstance(entry.id, str) else entry.id[0], entry.context)] = forms
    return translations


def fault(message: Message, forms: Sequence[str]) -> str | None:
    """Why these are no translation of the message, if they are none."""
    if len(forms) != len(message.forms) or not all(forms):
        return f"needs {len(message.forms)} form(s)"
    # French counts zero as singular, so a singular may show a number that the English one spells out.
    allowed = _fields(message.forms[0]) | _fields(message.forms[-1])
    for english, form in zip(message.forms, forms, strict=True):
        if not _fields(english) <= _fields(form) <= allowed:
            return "its {fields} differ from the English"
        if "ß" in form:
            return "Swiss spelling has no ß"
    return None


def _fields(text: str) -> set[tuple[str | None, ...]]:
    try:
        return {part[1:] for part in Formatter().parse(text) if part[1] is not None}
    except ValueError:
        return {("unmatched brace",)}


def _catalog(code: str | None, messages: Messages, translations: Translations) -> Catalog:
    catalog = Catalog(
        code,
        DOMAIN,
        header_comment="# Jalon's messages. The translations are model-made, and no surveyor has reviewed them.",
        project="Jalon",
        version="1",
        msgid_bugs_address="none",
        creation_date=_DATE,
        revision_date=_DATE,
        last_translator="none",
        language_team="none",
        fuzzy=False,
    )
    if code:
        # Babel would add a third French and Italian form, for whole millions.
        catalog.mime_headers = [("Plural-Forms", f"nplurals=2; plural=({'n > 1' if code == 'fr' else 'n != 1'});")]
    for key, message in messages.items():
        forms = translations.get(key, ())
        if len(forms) != len(message.forms):
            forms = ("",) * len(message.forms)
        catalog.add(
            message.forms if message.plural else key.text,
            forms if message.plural else forms[0],
            [(name, 0) for name in message.files],
            auto_comments=message.notes,
            context=key.context,
        )
    return catalog


def _write_po(path: Path, catalog: Catalog) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    written = io.BytesIO()
    write_po(written, catalog, width=120, include_lineno=False)
    path.write_bytes(written.getvalue().rstrip() + b"\n")


def update(messages: Messages, added: dict[str, Translations], folder: Path = CATALOGUES) -> None:
    """Drops what the source no longer holds."""
    for code in TRANSLATED:
        _write_po(po_path(code, folder), _catalog(code, messages, read(code, folder) | added.get(code, {})))
    compile_all(folder)


def compiled(code: str, folder: Path = CATALOGUES) -> bytes:
    """What the .mo file should hold."""
    catalog = read_po(io.BytesIO(po_path(code, folder).read_bytes()), abort_invalid=True)
    written = io.BytesIO()
    write_mo(written, catalog)
    return written.getvalue()


def compile_all(folder: Path = CATALOGUES) -> None:
    for code in TRANSLATED:
        po_path(code, folder).with_suffix(".mo").write_bytes(compiled(code, folder))


def missing(messages: Messages, folder: Path = CATALOGUES) -> Iterator[str]:
    """The lines of a batch: each message that lacks a sound translation, and an empty line for each language."""
    held, file = {code: read(code, folder) for code in TRANSLATED}, None
    for key, message in messages.items():
        if codes := [code for code in TRANSLATED if fault(message, held[code].get(key, ()))]:
            if file != message.files[0]:
                yield f"# {(file := message.files[0])}"
            yield from (f"# {note}" for note in filter(None, (key.context, *message.notes)))
            yield f"@{key.tag} " + FORM_BREAK.join(message.forms).replace("\n", "\\n")
            yield from (f"{code}:" for code in codes)


def read_batch(text: str, messages: Messages) -> tuple[dict[str, Translations], list[str]]:
    """The sound translations of a batch, and what is wrong with the others. Lines left empty are passed over."""
    tagged = {key.tag: message for key, message in messages.items()}
    added: dict[str, Translations] = {code: {} for code in TRANSLATED}
    faults, message = [], None
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        code, _, translated = line.partition(":")
        if line.startswith("@"):
            if (message := tagged.get(line.split()[0][1:])) is None:
                faults.append(f"line {number}: the source holds no message {line.split()[0]}")
        elif code not in added:
            if line and not line.startswith("#"):
                faults.append(f"line {number}: starts with neither @, # nor a language")
        elif message and translated:
            forms = [form.strip().replace("\\n", "\n") for form in translated.split(FORM_BREAK)]
            if cause := fault(message, forms):
                faults.append(f"line {number}: {cause}")
            else:
                added[code][message.key] = tuple(map(_padded_like, message.forms, forms))
    return added, faults


def _padded_like(english: str, form: str) -> str:
    return english[: len(english) - len(english.lstrip())] + form.strip() + english[len(english.rstrip()) :]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", choices=("missing", "add", "update", "compile", "extract"))
    parser.add_argument("file", nargs="?", type=Path)
    arguments = parser.parse_args()
    if (arguments.command in ("add", "extract")) != bool(arguments.file):
        parser.error("add and extract take a file, and the other commands take none")
    try:
        messages = extract()
        added, faults = (
            read_batch(arguments.file.read_text(encoding="utf-8-sig"), messages)
            if arguments.command == "add"
            else ({}, [])
        )
    except (ValueError, SyntaxError, OSError) as error:
        parser.exit(2, f"{error}\n")
    if arguments.command == "extract":
        _write_po(arguments.file, _catalog(None, messages, {}))
    elif arguments.command == "compile":
        compile_all()
    elif arguments.command != "missing":
        update(messages, added)
    lines = list(missing(messages))
    if arguments.command == "missing":
        # A batch is UTF-8, whatever the console's encoding.
        sys.stdout.buffer.write("".join(f"{line}\n" for line in lines).encode())
    left = sum(line.startswith("@") for line in lines)
    print(*faults, f"{left} of {len(messages)} messages are still to translate.", sep="\n", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
