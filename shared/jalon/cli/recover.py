"""The `recover` command: a new job file, an account of what is missing, and unsent entries as text."""

import asyncio
from collections.abc import Iterator
from pathlib import Path

from jalon.atomic_file import atomic_write, require_free
from jalon.book.language import format_entry
from jalon.book.records import Statement
from jalon.book.verbs import VERBS, to_entry
from jalon.cli.common import counted
from jalon.errors import InputError
from jalon.journal.device import Device, this_device
from jalon.journal.errors import FormatError
from jalon.journal.events import chained, decode, ref_of
from jalon.journal.storage.recovery import Gap, Recovery, rebuild
from jalon.journal.storage.verification import events_between
from jalon.journal.streams import Link

_PREFACE = """\
# Entries read from a damaged job file, which the office had not acknowledged. No signature vouches for them.
# Sync first, and delete those whose REF `jalon log` then lists. Check the rest against your notes, then import this.
# They get new REFs, so a void or a correction of one of them must be entered again."""
# The verbs that open something, such as a set-up, each with the field by which later entries refer to it.
_OPENERS = {verb.opened_by: verb.attachment[0].name for verb in VERBS.values() if verb.opened_by}


async def recover(damaged: Path, new: Path, device: Device | None = None) -> list[str]:
    """Rebuilds a damaged job as `new`. Gives lines that tell the user what was saved and what was not."""
    text_file = new.with_name(f"{new.name}.unsent.txt")
    with atomic_write(new) as draft:
        require_free(text_file)
        recovery = await rebuild(damaged, draft, (device or this_device()).key.public)
        lines = [line for gap in recovery.gaps if gap.ours for line in _as_text(gap)]
        if lines:
            with atomic_write(text_file) as text_draft:
                await asyncio.to_thread(text_draft.write_text, "\n".join([_PREFACE, *lines, ""]), encoding="utf-8")
    return list(_summary_lines(recovery, new, text_file if lines else None))


def _summary_lines(recovery: Recovery, new: Path, text_file: Path | None) -> Iterator[str]:
    yield f"Saved {counted(recovery.kept, 'event', 'events')} in {new}."
    if not recovery.listed:
        yield "The list of streams is damaged, so more may be missing than is named here."
    elif not recovery.gaps:
        yield "No event is missing."
    for gap in recovery.gaps:
        last = gap.length or max([gap.kept + 1, *gap.found])
        yield f"Missing from {gap.name}: {events_between(gap.kept + 1, last)}{'' if gap.length else ', or more'}."
        if gap.acknowledged > gap.kept:
            yield f"  The office holds {events_between(gap.kept + 1, min(gap.acknowledged, last))}."
        if (first := max(gap.kept, gap.acknowledged) + 1) > last:
            continue
        if not gap.ours:
            yield f"  The device that wrote them holds {events_between(first, last)}."
            continue
        readable = sum(1 for link in _unsent(gap) if _statement(link) and _intact(gap, link) is not False)
        lost = last - first + 1 - readable
        yield f"  Not acknowledged: {events_between(first, last)}; {readable} can be read, {lost} cannot."
    if not recovery.joined:
        yield f"The file names no office. If the job had joined one, ask for a new invitation, then: jalon join {new}"
    elif recovery.gaps or not recovery.listed:
        yield f"To bring back what the office holds: jalon sync {new}"
    if text_file:
        yield f"Unsent entries are in {text_file}; its first lines say how to enter them again."
    if any(gap.ours for gap in recovery.gaps):
        yield "Enter the station again before the next shot."


def _unsent(gap: Gap) -> list[Link]:
    return [link for number, link in sorted(gap.found.items()) if number > max(gap.kept, gap.acknowledged)]


def _statement(link: Link) -> Statement | None:
    try:
        event = decode(link.body)
        to_entry(statement := Statement(event.type, event.fields))
    except (FormatError, InputError):
        return None
    return statement


def _intact(gap: Gap, link: Link) -> bool | None:
    """Whether an event matches its hash. None if the hash before it is gone."""
    before = gap.found.get(link.number - 1)
    previous = gap.start if link.number == 1 else before.hash if before else None
    return None if previous is None else chained(previous, link.body) == link.hash


def _as_text(gap: Gap) -> Iterator[str]:
    by_ref = {ref_of(link.hash): link for link in gap.found.values()}
    expected, opened = max(gap.kept, gap.acknowledged) + 1, dict[str, str]()
    for link in _unsent(gap):
        if link.number > expected:
            yield f"# LOST: {events_between(expected, link.number - 1)}"
        expected, ref, intact = link.number + 1, ref_of(link.hash), _intact(gap, link)
        if (statement := _statement(link)) is None:
            yield f"# LOST: event {link.number}, REF {ref}"
            continue
        text = format_entry(statement, None)
        if intact is False:
            yield f"# DAMAGED, any value may be wrong; REF {ref}: {text}"
            continue
        # Typed under another station, a shot would give a wrong point without any warning.
        key = _OPENERS.get(VERBS[statement.verb].opened_by or "")
        if key and opened.get(key) != (parent := statement.fields[key]):
            opener = by_ref.get(parent)
            if not (opener and _intact(gap, opener) and (opening := _statement(opener))):
                yield f"# ITS {key.upper()} {parent} IS NOT HERE; REF {ref}: {text}"
                continue
            yield f"# Repeats REF {parent}. A repeated station needs its backsights again: copy them from the log."
            yield format_entry(opening, None)
            opened[key] = parent
        if statement.verb in _OPENERS:
            opened[_OPENERS[statement.verb]] = ref
        yield f"# REF {ref}" + ("" if intact else ", which could not be checked against its hash")
        yield text
    if gap.length and expected <= gap.length and _unsent(gap):
        yield f"# LOST: {events_between(expected, gap.length)}"
