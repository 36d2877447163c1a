"""INTERLIS 2 transfer files of the cadastre: DMAV in XTF 2.4, and DM01 in XTF 2.3."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from jalon.book.mark_kinds import known_mark
from jalon.errors import InputError, cite
from jalon.readers.interlis import cadastre, faces
from jalon.readers.interlis.cadastre import Mutation, TablePoint, Transfer
from jalon.readers.options import Hints
from jalon.readers.records import ParsedFile
from jalon.readers.text import vocabulary
from jalon.readers.xml.elements import Element, elements

# Other models have classes of the same names, with other units.
_TOPICS = re.compile(
    r"fixpunkte(?:av|lv)|pointsfixesm[on]|grundstuecke$|immeubles$|fpds2$|bodenbedeckung$", re.IGNORECASE
)
_REGISTERED = frozenset(("gsnachfuehrung", "miseajourim"))
# Since DMAV 1.1 an LFP2 is a `Fixpunkt` with versions, each from a mutation.
_FPDS2 = frozenset(("fixpunkt", "fixpunktversion", "fixpunktenachfuehrung"))
_WANTED = cadastre.TABLES.keys() | cadastre.MUTATIONS | _REGISTERED | _FPDS2 | cadastre.FACE_TABLES.keys()
_MEANINGS = vocabulary(
    area="nbident identdn identan",
    number="nummer numero identifikator identification identificatore",
    place="geometrie geometria",
    height="hoehengeometrie hoehegeom geometriealtitude geomalt",
    accuracy="lagegenauigkeit lagegen precisionplanimetrie precplan",
    reliable="istlagezuverlaessig lagezuv estfiableplanimetrie fiabplan attendplan",
    height_reliable="isthoehenzuverlaessig hoehezuv estfiablealtimetrie fiabalt attendalt",
    exact="istexaktdefiniert exaktdefiniert estdefiniexactement defini_exactement definito_esattamente",
    mark="punktzeichen signe segno",
    territorial="isthoheitsgrenzpunkt pointlimiteterritoriale",
    sort="lfpart genrepfp art",
    origin="entstehung origine fpn",
    end="untergang caducite",
    registered="grundbucheintrag inscriptionregistrefoncier",
    status="status gueltigkeit validite validita",
    property="grundstueck immeuble liegenschaft_von projliegenschaft_von bien_fonds_de bien_fondsproj_de "
    "bene_immobile_di bene_immobileprog_di",
    part="nummerteilgrundstueck partienumeroimmeuble",
    size="flaechenmass superficie",
    cover="bodenbedeckungsart genre genere",
)
_PROPERTIES = (cadastre.PROPERTY, cadastre.PROJECTED_PROPERTY)
_BUILDING = ("gebaeude", "batiment", "edificio")
_YES = ("true", "ja", "oui", "si")
_VALID = ("gueltig", "valable", "valevole", "abgeschlossen")
_GONE = ("geloescht", "ersetzt", "zerstoert")


class _Object:
    """An object of the transfer. Its attributes go by their `_MEANINGS`, or else by their names in lower case."""

    def __init__(self, element: Element) -> None:
        self.line, self.table = element.line, element.name.rpartition(".")[2].lower()
        self.is_dm01 = bool(cadastre.DM01.match(element.name))
        self.id, self.deleted = _attribute(element, "tid"), (_attribute(element, "operation") or "").upper() == "DELETE"
        self._values: dict[str, str | None] = {}
        self.geometry: Element | None = None
        for child in element.children:
            name = _MEANINGS.get(child.name.lower(), child.name.lower())
            self._values[name] = _attribute(child, "ref") or child.text or None
            if name == "place" and child.children:
                self.geometry = child
                self._values |= {axis.name.lower(): axis.text for axis in child.children[0].children}

    def get(self, name: str) -> str | None:
        return self._values.get(name)

    def word(self, name: str) -> str:
        """An enumeration's value, without a canton's subdivision."""
        return (self.get(name) or "").partition(".")[0].lower()


def read(data: bytes, hints: Hints) -> ParsedFile:
    transfer, gone = Transfer(), []
    objects = list(_objects(data, hints, transfer))
    for item in (item for item in objects if not item.deleted):
        if item.table in _REGISTERED:
            transfer.mutations[item.id] = Mutation(item.get("area"), bool(item.get("registered")), item.get("number"))
        elif item.table in cadastre.MUTATIONS or item.table == "fixpunktenachfuehrung":
            transfer.mutations[item.id] = Mutation(item.get("area"), item.word("status") in _VALID, item.get("number"))
    heads = {item.id: item for item in objects if item.table == "fixpunkt" and not item.deleted}
    settled = {item.get("fp") for item in objects if item.table == "fixpunktversion" and _is_current(item, transfer)}
    for item in objects:
        head = heads.get(item.get("fp")) if item.table == "fixpunktversion" else item
        if head is None:
            transfer.parsed.skip(item.line, "a version of a control point that the file does not hold")
        elif head is not item and head.word("sort") != "lfp2":
            transfer.others.setdefault(head.get("sort") or "Fixpunkt", item.line)
        elif head is not item or item.table in cadastre.TABLES:
            if _is_gone(item, transfer.mutations):
                gone.append((item.line, head.get("number")))
            elif head is not item and head.id in settled and not _is_current(item, transfer):
                transfer.parsed.skip(
                    item.line, f"a new version of {cite(head.get('number') or '')} that is still in progress"
                )
            else:
                transfer.points.append(_table_point(item, head))
    if gone:
        numbers = "".join(f", {cite(number)}" for _line, number in gone[:5] if number)
        count = f"{len(gone)} deleted or replaced point{'s' * (len(gone) > 1)}"
        transfer.parsed.skip(gone[0][0], count + (f", such as{numbers[1:]}" if numbers else ""))
    _take_faces([item for item in objects if not _is_gone(item, transfer.mutations)], objects, transfer)
    return cadastre.finish(transfer, hints)


def _take_faces(standing: Sequence[_Object], objects: Sequence[_Object], transfer: Transfer) -> None:
    properties = {item.id: item for item in objects if cadastre.FACE_TABLES.get(item.table) in _PROPERTIES}
    for item in standing:
        kind = cadastre.FACE_TABLES.get(item.table)
        if item.word("fiktiv") in _YES:
            transfer.others.setdefault(f"fictitious {item.table}", item.line)
        elif kind == cadastre.COVER:
            if (item.word("cover") or item.word("sort")) in _BUILDING and item.word("objektstatus") in ("", "real"):
                transfer.add_building(item.line, _face(item))
        elif kind in (cadastre.PARCEL, cadastre.PROJECTED_PARCEL):
            with transfer.parsed.skipping(item.line):
                if (owner := properties.get(item.get("property"))) is None:
                    raise InputError("a parcel whose number the file does not hold")
                if _is_gone(owner, transfer.mutations):
                    continue
                origin = transfer.mutations.get(owner.get("origin"))
                is_legal = kind == cadastre.PARCEL and (item.is_dm01 or (origin and origin.valid))
                mutation = None if is_legal else transfer.pending_name(owner.get("origin"))
                names = owner.get("area"), owner.get("number"), item.get("part")
                transfer.add_parcel(item.line, names, item.get("size"), mutation, _face(item))


def _face(item: _Object) -> faces.Face | str:
    try:
        return faces.surface(list(_sides(item.geometry)) if item.geometry else [])
    except InputError as error:
        return error.cause


def _sides(element: Element) -> Iterator[faces.Side]:
    last = None
    for child in element.children:
        if (name := child.name.lower()) in ("coord", "arc"):
            axes = {axis.name.lower(): axis.text for axis in child.children}
            end = faces.spot(axes.get("c1"), axes.get("c2"))
            on_arc = faces.spot(axes.get("a1"), axes.get("a2")) if name == "arc" else None
            yield from faces.sides_between(last, end, on_arc) if last else ()
            last = end
        else:
            yield from _sides(child)


def _objects(data: bytes, hints: Hints, transfer: Transfer) -> Iterator[_Object]:
    def wanted(path: Sequence[str]) -> bool:
        if len(path) != 4 or path[1].lower() != "datasection":
            return False
        table = path[3].rpartition(".")[2]
        if table.lower() in _WANTED and (cadastre.DM01.match(path[3]) or _TOPICS.match(path[2])):
            return True
        transfer.others.setdefault(table, 1)
        return False

    return map(_Object, elements(data, wanted, hints.encoding))


def _attribute(element: Element, name: str) -> str | None:
    return element.attributes.get(name) or element.attributes.get(name.upper())


def _is_gone(item: _Object, mutations: Mapping[object, Mutation]) -> bool:
    if end := item.get("end"):
        # A boundary point stands until the mutation that removes it is in the land register.
        return end not in mutations or mutations[end].valid
    return item.deleted or bool(item.get("untergegangenam")) or item.word("status") in _GONE


def _is_current(version: _Object, transfer: Transfer) -> bool:
    mutation = transfer.mutations.get(version.get("origin"))
    return bool(mutation and mutation.valid) and not _is_gone(version, transfer.mutations)


def _table_point(item: _Object, head: _Object) -> TablePoint:
    table = cadastre.TABLES.get(item.table, "LFP2")
    is_boundary = table in (cadastre.BOUNDARY, cadastre.TERRITORIAL)
    if is_boundary and item.word("territorial") in _YES:
        table = cadastre.TERRITORIAL
    elif table == "LFP3" and item.word("sort") not in ("", "lfp3", "pfp3"):
        table = cadastre.AUXILIARY
    return TablePoint(
        item.line,
        table,
        head.get("area"),
        head.get("number"),
        item.get("c1"),
        item.get("c2"),
        item.get("height") or item.get("c3"),
        item.get("accuracy"),
        Decimal("0.01") if item.is_dm01 else Decimal(1),
        reliable=item.word("reliable") in _YES,
        height_reliable=item.word("height_reliable") in _YES if item.word("height_reliable") else None,
        exact=not is_boundary or item.word("exact") in _YES,
        mark=known_mark(item.get("mark")) or item.get("mark"),
        origin=(item.get("origin") or "") if is_boundary or head is not item else None,
        doubt="declassified" if item.word("status") == "deklassiert" else None,
    )
