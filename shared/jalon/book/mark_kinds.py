"""The kinds of mark in the Swiss cadastre, and their names in four languages."""

import re
import unicodedata

# Jalon's word for each value of `Versicherungsart`, in the order that gives ITF its codes.
MARKS = {
    "stone": "Stein",
    "plastic": "Kunststoffzeichen",
    "bolt": "Bolzen",
    "pipe": "Rohr",
    "stake": "Pfahl",
    "cross": "Kreuz",
    "unmarked": "unversichert",
    "other": "weitere",
}
# Whole names only: a "bolt in a stone" or a "stone, missing" must not pass for a stone.
_NAMES = {
    "stone": "boundary stone, stein, markstein, grenzstein, granitstein, borne, pierre, termine, cippo, termine cippo",
    "plastic": "plastic mark, kunststoff, kunststoffzeichen, kunststoffmarke, borne artificielle, borne plastique, "
    "borne synthetique, termine artificiale, plastica",
    "bolt": "bolzen, grenzbolzen, messingbolzen, kappenbolzen, bolzen horizontal, bolzen mit stiftloch, cheville, "
    "boulon, bullone",
    "pipe": "tube, iron pipe, rohr, eisenrohr, tuyau, tubo",
    "stake": "peg, pfahl, pflock, pieu, piquet, palo, picchetto, palo picchetto",
    "cross": "kreuz, croix, croce, scolpito, croce scolpito",
    "unmarked": "none, unversichert, unvermarkt, keine, non materialise, aucun, non materializzato, nessuno",
    "other": "weitere, andere, autre, altro",
}


def _plain(name: str) -> str:
    return re.sub(r"[\s_/\u0300-\u036f-]", "", unicodedata.normalize("NFD", name.casefold()))


_BY_NAME = {_plain(name): mark for mark, names in _NAMES.items() for name in (mark, *names.split(","))}


def known_mark(name: str | None) -> str | None:
    """A key of `MARKS`, or None. A canton's subdivision, like `Stein.gross`, counts as its first part."""
    return _BY_NAME.get(_plain(name.partition(".")[0])) if name else None
