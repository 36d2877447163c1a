"""What the headings of a point list mean, in English, French, German and Italian."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from jalon.geometry.swiss import LV03, LV95
from jalon.readers.point_lists.cells import is_number
from jalon.readers.text import vocabulary

_WORDS = vocabulary(
    point="point points pt pts pnt p punkt punkte pkt punto punti station stazione pointid pointname pointnumber ptid "
    "pointno ptno ptnr punktnummer punktnr pktnr punktname punktid pnr pno nopoint numpoint idpoint nopt matricule",
    number="nr no num number numero nummer",
    id="id ident identifier identifiant identificativo identifikator",
    name="name nom nome label bezeichnung designation",
    east="e east easting eastings est ost osten ostwert rechts rechtswert rw o",
    north="n north northing northings nord norden nordwert hoch hochwert hw",
    x="x",
    y="y",
    r="r",
    height="h z height heights elevation elev el altitude alt hohe hoehe kote cote quota altezza altitudine hauteur "
    "level rl hoehegeom ht hgt",
    ellipsoidal="ell ellip ellips ellipsoid ellipsoidal ellipsoidale ellipsoidique ellipsoidisch ellipsoidische "
    "ellissoidica ellissoidale ellh hell hae",
    time="time date timestamp utc zeit uhrzeit datum heure ora epoch",
    unit="unit units einheit unite unita",
    code="code codes codice cod punktcode objektcode",
    remark="description desc descr beschreibung descrizione remark remarks remarque remarques bemerkung bemerkungen "
    "comment comments comm commentaire kommentar commento osservazioni note notes",
    grade="class classe klasse",
    kind="kind type genre art typ punktart punkttyp tipo genere nature",
    mark="mark marker marking monument materialisation signe repere versicherung vermarkung punktzeichen "
    "kennzeichnung materialisierung materializzazione segno demarcazione",
    degrees="lat latitude latitudine breite breitengrad lon long lng longitude longitudine langengrad laengengrad",
    measured="hz v ha va sd hd direction richtung direzione angle winkel angolo azimuth azimut gisement bearing zenith "
    "zenit distance dist distanz strecke distanza abscissa abscisse abszisse ascissa offset ordonnee ordinate "
    "ordinata dx dy dn dh dz hor horiz vert slope "
    "hzwinkel schragdistanz length longueur lange laenge lunghezza area surface flache superficie",
)
_UNITS = vocabulary(
    m="m meter meters metre metres metri metro mum",
    mm="mm",
    cm="cm",
    km="km",
    ft="ft feet foot ift",
    usft="usft ftus sft",
    deg="deg degree degrees degres grad gradi gon wgs84",
)
_GRIDS = dict.fromkeys(("lv03", "mn03", "21781"), LV03) | dict.fromkeys(("lv95", "mn95", "2056"), LV95)
_FILLERS = vocabulary(
    filler="coord coords coordinate coordinates coordonnee coordonnees coordinata koord koordinate koordinaten wert "
    "value grid local of de du des di del in en ch1903 ln02 nf02 lhn95 ran95 epsg u s ortho orthometric "
    "orthom orthometrique orthometrisch orthometrische ortometrica msl navd88"
)
# Any heading with such a stem may reject a point, whatever else it says.
_VERDICT = re.compile(r"accept|akzept|angenommen|accett|reliab|fiab|zuv|affidab|attendib|\bstat(?:us|ut|o)\b|\bok\b")
_REJECTION = re.compile(r"reject|rejet|refus|verworfen|abgelehnt|rifiut|\b(?:not|non|nicht) |\bun(?:rel|zuv|acc)")
_OF_HEIGHT = re.compile(r"height|alt|hoe?he")
_SOLUTION = re.compile(
    r"(?:(?:gnss|gps|rtk|position|type de|tipo di) )?(?:solution|sol(?= )|fix|loe?sung(?:styp|sart)?|soluzione)"
    r"(?: ?(?:status|state|type|typ|id|quality|mode))?|(?:gnss|gps|rtk|gga) ?(?:status|state|quality|mode)"
)
_SYSTEM = re.compile(
    r"(?:cs|crs|srs|coordinate system|projection)(?: name)?|koordinatensystem|systeme de coordonnees|epsg code|"
    r"(?:linear|length|distance|coordinate) units?"
)
_ACCURACY = re.compile(
    r"(?:(?P<axis>[enxy]|east(?:ing)?|north(?:ing)?|est|nord|ost)|h|hz|hor|horiz|horizontal|lateral|2d|lage|pos) ?"
    r"(?:rms|sdv|cq|kq|sigma|std ?dev|prec|precision|acc|accuracy)|"
    r"(?:rms|cq|kq|sigma|std ?dev|precision)(?: ?(?:(?P<after>[enxy])|2d|hz|horizontale?|pos|lage))?"
)
ORTHOMETRIC = re.compile(r"ortho|ortom|msl|ln02|nf02|lhn95|ran95|navd|u\. ?m\b")
NO_COORDINATES = ("measured", "degrees", "time")
VERDICTS = ("accepted", "accepted_if_zero", "rejected")
IDS = ("point", "number", "id", "name")
_AXES = ("east", "north", "x", "y", "r")
_WORD = re.compile(r"[a-z0-9]+")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_JOINED = re.compile(r"\b(?:coord|koord)(?=[xyzenh]\b)|(?<=\b[xyzenh])(?:coord|koord)\b|(?<=\b[xyen])(?=(?:lv|mn)\d)")


class Heading(NamedTuple):
    """What a heading says. `meaning` is None for unknown words, and empty if it holds only a unit or a grid."""

    meaning: str | None
    unit: str | None = None
    crs: str | None = None


def folded(text: str) -> str:
    """The text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))


def heading(cell: str) -> Heading:
    return _heading(cell) if len(cell) <= 60 else Heading(None)


@lru_cache(maxsize=1024)
def _heading(cell: str) -> Heading:
    if cell == "#":
        return Heading("number")
    text = re.sub(r"\bn ?[°.]", " no ", folded(_CAMEL.sub(" ", cell) if folded(cell) not in _WORDS else cell))
    text = re.sub(r"\bus[ .-]*(?:survey )?(?:ft|feet|foot)\b", "usft", text.replace("°", " deg "))
    words = _WORD.findall(_JOINED.sub(" ", text))
    if _SOLUTION.fullmatch(" ".join(words)):
        return Heading("solution")
    if _SYSTEM.fullmatch(" ".join(words)):
        return Heading("unit")
    if verdict := _verdict(" ".join(words)):
        return Heading(verdict)
    unit = next((_UNITS[word] for word in words if word in _UNITS), None)
    if accuracy := _ACCURACY.fullmatch(" ".join(word for word in words if word not in _UNITS)):
        return Heading("axis_sigma" if accuracy["axis"] or accuracy["after"] else "sigma", unit)
    crs = next((_GRIDS[word] for word in words if word in _GRIDS), None)
    meanings = {_WORDS.get(word) for word in words if not (word in _UNITS or word in _GRIDS or word in _FILLERS)}
    # "Point X" and "point code" say what they hold of the point, and "Y (Est)" which way the axis runs.
    if meanings - set(IDS):
        meanings -= set(IDS)
    if "height" in meanings and ("ellipsoidal" in meanings or "wgs84" in words):
        return Heading("ellipsoidal", None if unit == "deg" else unit)
    if meanings & {"east", "north"}:
        meanings -= {"x", "y"}
    if meanings and meanings <= set(IDS):
        return Heading(next(meaning for meaning in IDS if meaning in meanings))
    return Heading(meanings.pop() if len(meanings) == 1 else None if meanings else "", unit, crs)


def _verdict(text: str) -> str | None:
    stated, negated = _VERDICT.search(text), _REJECTION.search(text)
    if _OF_HEIGHT.search(text) or not (stated or (negated and not negated[0].endswith(" "))):
        return None
    # DM01 numbers the answers of LageZuv from zero, with yes first.
    return "rejected" if negated else "accepted_if_zero" if text.replace(" ", "") == "lagezuv" else "accepted"


def is_header(cells: Sequence[str]) -> bool:
    """Whether these cells name both axes, or latitude and longitude."""
    # A title may speak of east and north too, and fall apart at its blanks or commas.
    if any(cell in ("and", "the", "et", "und") for cell in cells) or (
        cells and cells[0].count("(") > cells[0].count(")")
    ):
        return False
    meanings = [heading(cell).meaning for cell in cells if cell]
    both = ({"east", "north"}, {"x", "y"}, {"r", "height"})
    return any(pair <= set(meanings) for pair in both) or meanings.count("degrees") > 1


def is_other_header(cells: Sequence[str], *, measured: bool = False) -> bool:
    """Whether these cells head a table without naming both axes. With `measured`, they must name measurements."""
    filled = [cell for cell in cells if cell]
    if len(filled) < 2 or any(map(is_number, filled)):
        return False
    meanings = [heading(cell).meaning for cell in filled]
    count = meanings.count("measured")
    if count > 1 or (count and meanings[0] in IDS and len(filled) > 2):
        return True
    # Unlike the words of a title, headings have capitals.
    return not measured and meanings[0] in IDS and len(filled) > 2 and not any(cell.islower() for cell in filled)


def is_own_header(cells: Sequence[str]) -> bool:
    """Whether these are the headings of Jalon's own export."""
    return list(cells[:6]) == ["id", "east", "north", "height", "class", "accepted"]


def regrouped(words: Sequence[str]) -> list[str]:
    """The headings of a line that was split at every blank, as in `Point no.  Coord Y [m]  Coord X [m]`."""
    headings, waiting = list[str](), ""
    for word in words:
        meaning, unit, crs = heading(word)
        before = heading(headings[-1]).meaning if headings else None
        bracketed = word.startswith(("(", "["))
        if headings and (bracketed or unit or crs) and meaning in ("", *_AXES * bracketed):
            headings[-1] += f" {word}"
        elif meaning == "" or (meaning == "ellipsoidal" and folded(word) not in ("ellh", "hell", "hae")):
            waiting = f"{word} "
        elif (meaning in IDS and before in IDS) or (meaning == "code" and before == "point" and len(headings) > 1):
            headings[-1] += f" {word}"
        else:
            headings.append(waiting + word)
            waiting = ""
    if headings and heading(waiting).meaning == "ellipsoidal":
        headings[-1] += f" {waiting.strip()}"
    return headings
