"""The tables of an ITF that hold parcels and buildings, and their edges."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from jalon.errors import InputError
from jalon.readers.interlis import cadastre, faces
from jalon.readers.interlis.cadastre import COVER, PARCEL, PROJECTED_PARCEL, PROJECTED_PROPERTY, PROPERTY, Transfer
from jalon.readers.interlis.faces import Face, Side, Spot

_EDGES = re.compile(r"(.+)_geometri[ea]")
_WIDTHS = {PROPERTY: 3, PROJECTED_PROPERTY: 3, PARCEL: 5, PROJECTED_PARCEL: 3, COVER: 5}


class _Row(NamedTuple):
    line: int
    id: str
    values: Sequence[str | None]


class FaceTables:
    """Collects one topic's rows and edges. `finish` builds the faces, and adds them to the transfer."""

    def __init__(self, transfer: Transfer, topic: int) -> None:
        self._transfer, self._topic = transfer, topic
        self._rows = defaultdict[str, list[_Row]](list)
        self._sides = defaultdict[tuple[str, str | None], list[Side]](list)
        self._edge: list[Side] | None = None
        self._last: Spot | None = None
        self._on_arc: Spot | None = None

    def take_object(self, table: str, line: int, tid: str, values: Sequence[str | None]) -> bool:
        """Takes an `OBJE`, and says whether its table is one of these."""
        self._edge = self._last = self._on_arc = None
        edges = _EDGES.fullmatch(table.lower())
        if not (kind := cadastre.FACE_TABLES.get(edges[1] if edges else table.lower())):
            return False
        if edges:
            # The edges of a partition are shared, and those of a projected parcel name it.
            self._edge = self._sides[kind, values[0] if values and kind == PROJECTED_PARCEL else None]
        elif len(values) < _WIDTHS[kind]:
            raise InputError(f"{len(values)} values, too few for the table {table}")
        else:
            self._rows[kind].append(_Row(line, tid, values))
        return True

    def take_vertex(self, label: str, words: Sequence[str]) -> None:
        """Takes a line of an edge. After a bad one the rest of the edge is left out, so that no face closes on it."""
        edge, self._edge = self._edge, None
        if edge is None or label not in ("STPT", "LIPT", "ARCP"):
            return
        if len(words) != 2:
            raise InputError(f"{len(words)} values, where a vertex has 2")
        spot = faces.spot(*words)
        if (label == "STPT") != (self._last is None) or (label == "ARCP" and self._on_arc):
            raise InputError(f"{label} is out of turn in its edge")
        if label == "ARCP":
            self._on_arc = spot
        else:
            edge += faces.sides_between(self._last, spot, self._on_arc) if self._last else []
            self._last, self._on_arc = spot, None
        self._edge = edge

    def finish(self) -> None:
        transfer = self._transfer
        for kind, owners in ((PARCEL, PROPERTY), (PROJECTED_PARCEL, PROJECTED_PROPERTY)):
            properties = {row.id: row.values for row in self._rows[owners]}
            for row, face in zip(self._rows[kind], self._faces(kind), strict=True):
                origin, area, number = properties.get(row.values[0] or "", [None] * 3)[:3]
                with transfer.parsed.skipping(row.line):
                    mutation = transfer.pending_name((self._topic, origin)) if kind == PROJECTED_PARCEL else None
                    registered = row.values[_WIDTHS[kind] - 1]
                    transfer.add_parcel(row.line, (area, number, row.values[1]), registered, mutation, face)
        # Buildings are the first kind of land cover in every model.
        if any(row.values[4] == "0" for row in self._rows[COVER]):
            for row, face in zip(self._rows[COVER], self._faces(COVER), strict=True):
                if row.values[4] == "0":
                    transfer.add_building(row.line, face)

    def _faces(self, kind: str) -> list[Face | str]:
        """Each row's face, or why it has none."""
        rows = self._rows[kind]
        if kind == PROJECTED_PARCEL or not rows:
            return [faces.surface(self._sides[kind, row.id]) for row in rows]
        inner, found = dict[int, Spot](), dict[int, Face | str]()
        for at, row in enumerate(rows):
            try:
                inner[at] = faces.spot(*(row.values[2:4] if kind == PARCEL else row.values[1:3]))
            except InputError as error:
                found[at] = f"its inner point: {error.cause}"
        around = faces.faces_at(self._sides[kind, None], list(inner.values()))
        counts = Counter(map(id, around))
        for at, face in zip(inner, around, strict=True):
            shared = "it shares its face with another, as if an edge was missing"
            found[at] = "no edges close around it" if face is None else face if counts[id(face)] == 1 else shared
        return [found[at] for at in range(len(rows))]
