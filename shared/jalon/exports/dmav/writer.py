"""Writes points and a mutation's new parcels for the Swiss cadastre: the model DMAV 1.1, in XTF 2.4."""

import re
import uuid
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from html import escape
from pathlib import Path
from typing import NamedTuple

from jalon.book.mark_kinds import MARKS
from jalon.book.values import Number
from jalon.errors import InputError, cite
from jalon.exports.computed_job import ComputedJob
from jalon.exports.dmav.accuracy import UNKNOWN, Accuracy
from jalon.exports.dmav.parcels import Delivery, choose_delivery
from jalon.exports.dmav.points import CadastrePoint, cadastre_points
from jalon.exports.outlines import Outline, label_place, place
from jalon.exports.selection import ANOTHER_ID, POINTS, about, select
from jalon.geometry.curves import Arc
from jalon.geometry.plane import Position
from jalon.key_values import Option
from jalon.readers.interlis.cadastre import AUXILIARY, TERRITORIAL
from jalon.readers.interlis.point_ids import UNNUMBERED
from jalon.translation import N_
from jalon.version import PROGRAM

OPTIONS = (
    POINTS,
    Option("nbident", title=N_("Numbering area (NBIdent)")),
    Option("mutation", title=N_("Number of the mutation")),
    Option("description", title=N_("Description of the mutation")),
    Option("date", title=N_("Date of the mutation (YYYY-MM-DD)")),
    Option("given", ("no", "yes"), N_("Write given points too")),
    Option("given-accuracy", title=N_("Accuracy of given positions (m)")),
    Option("given-height-accuracy", title=N_("Accuracy of given heights (m)")),
    Option("heights", ("yes", "no"), N_("Write heights")),
)
_PLACEHOLDERS = {"nbident": "XX0000000000", "mutation": "0"}
_DOUBTFUL = "with IstLagezuverlaessig false"
_NUMBER, _DESCRIPTION = 12, 60
_LOWEST, _HIGHEST = -200, 5000
_ACCURACY = Number(0.001, UNKNOWN)
# Every delivered object's identity hangs on this, so it never changes.
_JALON = uuid.UUID("6f1c1b0e-53c4-4f0b-9d55-0b7a6c2e8a41")
_XTF = "http://www.interlis.ch/xtf/2.4"
_UNFIT = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_PLACED = re.compile(r"@[0-9]{7}\.[0-9]{3}/[0-9]{7}\.[0-9]{3}$")
_FLATTEST_ARC = 0.001
_QUALIFIED = re.compile(r"([A-Z]{2}[0-9]{4,10}):(.+)")


class _Topic(NamedTuple):
    model: str
    name: str
    mutations: str
    points: str


_CONTROL = _Topic("DMAV_FixpunkteAVKategorie3_V1_1", "FixpunkteAVKategorie3", "LFP3Nachfuehrung", "LFP3")
_PARCELS = _Topic("DMAV_Grundstuecke_V1_1", "Grundstuecke", "GSNachfuehrung", "Grenzpunkt")


class _Mutation(NamedTuple):
    """The mutation record that the points belong to. `identity` tells this job's objects from every other's."""

    area: str
    number: str
    description: str
    day: date
    identity: tuple[str, ...]

    def uuid(self, *names: str) -> uuid.UUID:
        return uuid.uuid5(_JALON, ascii((*self.identity, *names)))


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    selection = select(work, options, _DOUBTFUL)
    delivery, about_mutations = choose_delivery(selection, options.get("mutation"))
    mutation, placeholders = _mutation(work, {**options, "mutation": delivery.name} if delivery.name else options)
    stated = Accuracy(_stated(options, "given-accuracy"), _stated(options, "given-height-accuracy"))
    with_given, with_heights = options.get("given") == "yes", options.get("heights") != "no"
    points, notices = cadastre_points(
        work.ledger, selection, delivery, stated, with_given=with_given, with_heights=with_heights
    )
    topics: dict[_Topic, list[str]] = {_CONTROL: [], _PARCELS: []}
    for name, chosen in points.items():
        topic = _CONTROL if chosen.kind == "control" else _PARCELS
        attributes = "".join(_attributes(name, chosen, mutation.area))
        origin = f'<Entstehung ili:ref="{mutation.uuid(topic.mutations)}"/>'
        topics[topic].append(_object(topic.points, mutation.uuid(topic.points, name), attributes + origin))
    for outline, area in delivery.parcels:
        topics[_PARCELS] += _parcel_objects(outline, area, mutation)
    topics = {topic: objects for topic, objects in topics.items() if objects}
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _lines(topics, mutation, delivery))
    # The selection also counts points that have no place in this model.
    general = [text for text in selection.notices if _DOUBTFUL not in text]
    doubtful = (name for name, chosen in points.items() if not chosen.point.accepted)
    return [
        *about_mutations,
        *general,
        *about(doubtful, "point", f"not accepted, written {_DOUBTFUL}"),
        *notices,
        *placeholders,
    ]


def _stated(options: Mapping[str, str], key: str) -> float | None:
    """An accuracy that the user states for the given points."""
    if not (typed := options.get(key)):
        return None
    if options.get("given") != "yes":
        raise InputError(f"--set {key} is for given points, which only --set given=yes writes")
    try:
        return float(_ACCURACY.meaning(_ACCURACY.stored(typed, "")))
    except InputError:
        raise InputError(f"--set {key} is in metres, from 0.001 to {UNKNOWN:g}, not {cite(typed)}") from None


def _mutation(work: ComputedJob, options: Mapping[str, str]) -> tuple[_Mutation, list[str]]:
    last = max((record.time or 0 for record in work.ledger.records.values()), default=0)
    # A device's clock may have been wrong.
    day = date.fromtimestamp(last) if 0 < last < 2**32 else date.today()
    fits = work.name.strip() and _length(work.name) <= _DESCRIPTION and not _UNFIT.search(work.name)
    defaults = {**_PLACEHOLDERS, "description": work.name.strip() if fits else "Jalon", "date": day.isoformat()}
    notices = [
        f"{cite(value)} is a placeholder in the mutation record; the office must replace it, with --set {key}=…"
        for key, value in defaults.items()
        if not options.get(key)
    ]
    area, number, description, typed = (options.get(key) or value for key, value in defaults.items())
    try:
        day = date.fromisoformat(typed)
    except ValueError:
        day = date.min
    if not 1583 <= day.year <= 2999:
        raise InputError(f"--set date is a day like 2026-03-15, not {cite(typed)}")
    # An area's mutation is unique in the country, and the same whatever a replica calls the job.
    identity = (area, number) if options.get("nbident") and options.get("mutation") else (work.name,)
    texts = (("nbident", area, _NUMBER), ("mutation", number, _NUMBER), ("description", description, _DESCRIPTION))
    area, number, description = (_text(value, limit, f"--set {key}") for key, value, limit in texts)
    return _Mutation(area, number, description, day, identity), notices


def _length(text: str) -> int:
    """A text's length as validators count it, in UTF-16."""
    return len(text) + sum(character > "\uffff" for character in text)


def _text(text: str, limit: int, what: str, advice: str = "") -> str:
    if _length(text) > limit:
        raise InputError(f"{what} {cite(text)} is longer than the {limit} characters that DMAV allows{advice}")
    if _UNFIT.search(text):
        raise InputError(f"{what} {cite(text)} holds a character that DMAV does not allow{advice}")
    return escape(text, quote=False)


def _lines(topics: Mapping[_Topic, list[str]], mutation: _Mutation, delivery: Delivery) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<ili:transfer xmlns:ili="{_XTF}/INTERLIS" xmlns:geom="http://www.interlis.ch/geometry/1.0">'
    models = "".join(_element("ili:model", topic.model) for topic in topics)
    yield _element("ili:headersection", _element("ili:models", models) + _element("ili:sender", PROGRAM))
    yield "<ili:datasection>"
    for topic, objects in topics.items():
        yield f'<{topic.name} xmlns="{_XTF}/{topic.model}" ili:bid="{mutation.uuid(topic.name)}">'
        record = {"NBIdent": mutation.area, "Identifikator": mutation.number, "Beschreibung": mutation.description}
        record |= {"Mutationsart": "Projektmutation" if delivery.unset else "Normal"} if topic is _PARCELS else {}
        record["GueltigerEintrag"] = f"{mutation.day}T00:00:00"
        yield _object(topic.mutations, mutation.uuid(topic.mutations), _elements(record))
        yield from objects
        yield f"</{topic.name}>"
    yield "</ili:datasection>"
    yield "</ili:transfer>"


def _attributes(name: str, chosen: CadastrePoint, area: str) -> Iterator[str]:
    """A point's XML elements, in the model's order."""
    is_control, height = chosen.kind == "control", None if chosen.height_accuracy is None else chosen.point.height
    if height is not None and not _LOWEST <= round(height, 3) <= _HIGHEST:
        raise InputError(
            f"point {cite(name)} has the height {height:.3f}, and DMAV allows {_LOWEST} to {_HIGHEST} m; "
            "correct it, or pass --set heights=no"
        )
    # Ids that were made up on reading go back to what the cadastre had.
    area, number = qualified.groups() if (qualified := _QUALIFIED.fullmatch(name)) else (area, name)
    number = _PLACED.sub("", number)
    yield _element("NBIdent", area)
    if is_control or (number and not UNNUMBERED.fullmatch(name)):
        yield _element("Nummer", _text(number, _NUMBER, "the id of point", ANOTHER_ID))
    is_auxiliary = not chosen.point.mark or chosen.mark == "unmarked" or chosen.point.code == AUXILIARY
    if is_control:
        yield _element("LFPArt", AUXILIARY if is_auxiliary else "LFP3")
    yield _element("Geometrie", _element("geom:coord", _coordinates(place(chosen.point))))
    if height is not None:
        yield _element("Hoehengeometrie", f"{height:z.3f}")
    yield _element("Lagegenauigkeit", f"{chosen.accuracy:.3f}")
    yield _element("IstLagezuverlaessig", chosen.reliable)
    if height is not None:
        yield _element("Hoehengenauigkeit", f"{chosen.height_accuracy:.3f}")
        yield _element("IstHoehenzuverlaessig", chosen.point.height_checked)
    yield _element("Punktzeichen", MARKS[chosen.mark or "other"])
    if is_control:
        yield _element("Grenzpunktfunktion", "Grenzpunkt" if chosen.on_boundary else "keine")
        if chosen.on_boundary:
            yield _element("IstHoheitsgrenzsteinAlt", "false")
        yield _element("AktiverUnterhalt", not is_auxiliary)
    else:
        yield _element("IstHoheitsgrenzpunkt", chosen.point.code == TERRITORIAL)
        yield _element("IstHoheitsgrenzsteinAlt", "false")
        yield _element("IstExaktDefiniert", chosen.kind != "natural")


def _parcel_objects(outline: Outline, square_metres: int, mutation: _Mutation) -> Iterator[str]:
    """A new parcel's Grundstueck, which has its number, and its Liegenschaft, which has its land."""
    name = outline.name
    area, number = qualified.groups() if (qualified := _QUALIFIED.fullmatch(name)) else (mutation.area, name)
    label = _element("Position", _element("geom:coord", _coordinates(label_place(*outline.rings()))))
    estate: dict[str, str | bool] = {
        "NBIdent": area,
        "Nummer": _text(number, _NUMBER, "the number of parcel"),
        "IstStreitig": False,
        "IstVollstaendig": True,
        "Grundstuecksart": "Liegenschaft",
        "Textposition": f'<Textposition xmlns="{_XTF}/DMAVTYM_Grafik_V1_0">{label}</Textposition>',
        "Fiktiv": False,
    }
    identity, origin = mutation.uuid("Grundstueck", name), mutation.uuid(_PARCELS.mutations)
    yield _object("Grundstueck", identity, f'{_elements(estate)}<Entstehung ili:ref="{origin}"/>')
    rings = [_element("geom:exterior", _polyline(outline.sides))]
    rings += (_element("geom:interior", _polyline(hole)) for hole in outline.holes)
    land: dict[str, str | bool] = {
        "Geometrie": _element("geom:surface", "".join(rings)),
        "Fiktiv": False,
        "Flaechenmass": str(square_metres),
        "Qualitaetsstandard": "AV93",
    }
    content = f'{_elements(land)}<Grundstueck ili:ref="{identity}"/>'
    yield _object("Liegenschaft", mutation.uuid("Liegenschaft", name), content)


def _polyline(sides: Sequence[Arc]) -> str:
    segments = [_element("geom:coord", _coordinates(sides[0].start))]
    for side in sides:
        # To the millimetre, the middle of a flatter arc may fall on its chord, or beyond.
        if side.sagitta >= _FLATTEST_ARC:
            segments.append(_element("geom:arc", _coordinates(side.end) + _coordinates(side.middle, "a")))
        elif side.chord:
            segments.append(_element("geom:coord", _coordinates(side.end)))
    return _element("geom:polyline", "".join(segments))


def _coordinates(position: Position, letter: str = "c") -> str:
    return _elements({f"geom:{letter}{axis}": f"{value:.3f}" for axis, value in enumerate(position, 1)})


def _elements(contents: Mapping[str, str | bool]) -> str:
    return "".join(map(_element, contents, contents.values()))


def _element(name: str, content: str | bool) -> str:
    return f"<{name}>{str(content).lower() if isinstance(content, bool) else content}</{name}>"


def _object(name: str, identity: uuid.UUID, content: str) -> str:
    return f'<{name} ili:tid="{identity}">{content}</{name}>'
