"""A job as it was signed off, and what its exports must say about today's rules."""

import json
import math
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from jalon.book.ledger import Ledger
from jalon.engine.compute import compute
from jalon.exports.computed_job import ComputedJob, Signed
from jalon.exports.kept_result import unpack_result
from jalon.presentation.json.result import result_json
from jalon.translation import ENGLISH, _, speaking


def signed_job(name: str, ledger: Ledger, kept: bytes | None) -> ComputedJob:
    """The approved entries with the result that was `kept`, or with today's if none was."""
    today = compute(ledger)
    if kept is None:
        return ComputedJob(name, ledger, lambda: today, "not-kept")
    result = unpack_result(kept)
    same = _alike(result_json(result), result_json(today))
    return ComputedJob(name, ledger, lambda: result, "same" if same else "rules-changed")


def remark(signed: Signed | None, format_name: str) -> str:
    """What in a signed export comes from today's rules. Empty if all of it is as approved."""
    if signed == "not-kept":
        return _("No result was kept at this sign-off. These are its entries, computed by today's rules.")
    if signed and format_name in ("dmav", "gama"):
        return _("Accuracies and weights are not kept at a sign-off. They follow today's rules.")
    if signed != "rules-changed":
        return ""
    match format_name:
        case "pdf" | "html" | "dossier" | "dossier-html":
            return _(
                "This is the result that was signed; today's rules give another. "
                "The adjustment, form 26 and the setting-out list were not kept, and are left out."
            )
        case "fieldbook":
            return _("The rules have changed since the sign-off. Read again, these entries give another result.")
    return ""


def add_remark(signed: Signed | None, format_name: str, path: Path) -> list[str]:
    """Puts the remark into a written file that has room for one, and gives it as a notice. Reports word their own."""
    with speaking(ENGLISH):
        if not (text := remark(signed, format_name)):
            return []
    match format_name:
        case "json" | "geojson":
            path.write_text(json.dumps({"remark": text} | json.loads(path.read_bytes())) + "\n", encoding="utf-8")
        case "dmav" | "landxml" | "gama":
            path.write_bytes(path.read_bytes() + f"<!-- {text} -->\n".encode())
        case "fieldbook":
            path.write_bytes(path.read_bytes() + f"# {text}\n".encode())
        case "dxf":
            path.write_bytes(f"999\n{text}\n".encode() + path.read_bytes())
        case "gpkg":
            with closing(sqlite3.connect(path)) as database, database:
                database.execute("UPDATE gpkg_contents SET description = ?", (text,))
    return [remark(signed, format_name)]


def _alike(one: Any, other: Any) -> bool:
    """Whether two JSON values are equal, apart from the last digits that differ between machines."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_alike(value, other[key]) for key, value in one.items())
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_alike, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=0, abs_tol=1e-6)
    return bool(one == other)
