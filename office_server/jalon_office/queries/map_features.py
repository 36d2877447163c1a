"""All that the map draws, as columns of JSON that static/map-job.js reads."""

import gzip
import json
import math
from collections.abc import Hashable, Iterable, Mapping
from hashlib import sha256
from typing import Any, TypeVar

from jalon.engine.result import ParcelResult, PointClass, PointResult, TapeResult
from jalon.presentation.background import FEW_GIVEN, is_only_given
from jalon.presentation.status import status_text
from jalon.presentation.text.results import class_text, summary_text
from jalon.translation import _, language
from jalon_office.compute.live_job import LiveJob
from jalon_office.queries.measurers import measurers

H = TypeVar("H", bound=Hashable)


def packed_features(live: LiveJob, held: str) -> bytes | None:
    """The map as gzipped JSON. None if the browser holds this very map, which it names by its `stamp`."""

    def pack() -> tuple[str, bytes]:
        features = json.dumps(_features(live), separators=(",", ":"), allow_nan=False)
        # From the content, so that every server process gives one map the same stamp.
        stamp = sha256(features.encode()).hexdigest()[:20]
        return stamp, gzip.compress(f'{{"stamp":"{stamp}","features":{features}}}'.encode(), 3)

    stamp, packed = live.kept(("map", language()), pack)
    return None if stamp == held else packed


def symbol_of(point: PointResult) -> str:
    """The name of a point's symbol. Only an accepted point gets a filled one, whatever its class."""
    if point.accepted and point.mark_missing:
        return "missing"
    if point.accepted:
        if point.grade <= PointClass.AGREED:
            return "control"
        return "taped" if point.grade == PointClass.TAPED else "detail"
    if point.grade == PointClass.FAILED:
        return "failed"
    if point.grade <= PointClass.TAPED:
        return "withheld"
    return "floating" if point.grade < PointClass.UNCHECKED else "unchecked"


def _features(live: LiveJob) -> dict[str, Any]:
    result, worked = live.result, measurers(live)
    points, records = result.points, live.ledger.records
    index = {name: at for at, name in enumerate(points)}
    verdicts, verdict = _numbered((symbol_of(p), class_text(p.grade), status_text(p)) for p in points.values())
    teams, team = _numbered(worked.naming.get(name, ()) for name in points)
    tapes: dict[str, dict[str, list[int]]] = {}
    for tape in result.tapes:
        if tape.ok is not None:
            # A tape stays its crew's when the office corrects it.
            record = records[tape.entries[0]]
            crew = records[getattr(record.entry, "target", record.ref)].crew
            tapes.setdefault(_outcome(tape), {}).setdefault(crew, []).extend((index[tape.start], index[tape.end]))
    untouched, background = _background(live)
    return {
        "summary": summary_text(result),
        "complete": result.complete and bool(points),
        "ids": list(points),
        "east": [round(point.east, 3) for point in points.values()],
        "north": [round(point.north, 3) for point in points.values()],
        "verdicts": [
            (symbol, _("Class {grade}: {status}").format(grade=grade, status=status))
            for symbol, grade, status in verdicts
        ],
        "verdict": verdict,
        "teams": teams,
        "team": team,
        "crews": worked.crews,
        "undetermined": result.undetermined,
        "tapes": {outcome: list(by_crew.items()) for outcome, by_crew in tapes.items()},
        "ellipses": [
            (at, *(round(value, 2) if math.isfinite(value) else None for value in point.ellipse))
            for at, point in enumerate(points.values())
            if point.ellipse and PointClass.TAPED <= point.grade < PointClass.FAILED
        ],
        "parcels": [_parcel(name, parcel, index) for name, parcel in result.parcels.items()],
        "projected": [
            _parcel(name, parcel, index)
            for mutation in result.mutations.values()
            for name, parcel in mutation.parcels.items()
        ],
        "background": [index[name] for name in background],
        "work": [index[name] for name in points if name not in untouched] if background else [],
        "outlines": [
            (outline.accepted, outline.closed, [(index.get(point), radius or 0) for point, radius in outline.corners])
            for outline in result.outlines.values()
        ],
    }


def _background(live: LiveJob) -> tuple[set[str], list[str]]:
    """The given points that the job has not touched, and the corners among them if those are many."""
    result = live.result
    touched = {end for tape in result.tapes for end in (tape.start, tape.end)} | {c.point for c in result.checks}
    touched.update(end for ends in live.engine.sighted_pairs() for end in ends)
    projected = (parcel for mutation in result.mutations.values() for parcel in mutation.parcels.values())
    touched.update(corner.id for parcel in projected for ring in parcel.rings for corner in ring)
    untouched = {name for name, point in result.points.items() if is_only_given(point)} - touched
    rings = [ring for parcel in result.parcels.values() for ring in parcel.rings]
    rings += (outline.corners for outline in result.outlines.values())
    corners = untouched.intersection(corner.id for ring in rings for corner in ring)
    return untouched, sorted(corners) if len(corners) > FEW_GIVEN else []


def _parcel(name: str, parcel: ParcelResult, index: Mapping[str, int]) -> tuple[object, ...]:
    """A parcel's name, acceptance and corners, and then the corners of each hole."""
    rings = ([(index.get(point), radius or 0) for point, radius in ring] for ring in parcel.rings)
    return name, parcel.accepted, *rings


def _outcome(tape: TapeResult) -> str:
    return "passes" if tape.ok else "blamed" if tape.blamed else "fails"


def _numbered(values: Iterable[H]) -> tuple[list[H], list[int]]:
    """The distinct values, and each value's place among them."""
    places: dict[H, int] = {}
    numbers = [places.setdefault(value, len(places)) for value in values]
    return list(places), numbers
