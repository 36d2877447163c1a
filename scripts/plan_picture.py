"""Writes docs/mutation-plan.svg from the dossier of the demo's mutation: python scripts/plan_picture.py"""

from pathlib import Path

from make_village import field_books

from jalon.engine.compute import compute
from jalon.exports.computed_job import ComputedJob
from jalon.exports.dossier.contents import dossier
from jalon.exports.report.document import Sheet
from jalon.importing.importer import read_text

TARGET = Path(__file__).resolve().parent.parent / "docs" / "mutation-plan.svg"
OPTIONS = {"language": "en", "commune": "Exempleville", "parts": "yes", "date": "2026-03-31"}

if __name__ == "__main__":
    ledger = read_text("\n".join(field_books()["office.txt"]))
    document, _notices = dossier(ComputedJob("village", ledger, lambda: compute(ledger)), OPTIONS)
    svg = next(block.svg for block in document.blocks if isinstance(block, Sheet))
    # A reader's page may be dark.
    TARGET.write_text(svg.replace("<svg ", '<svg style="background:#fff" ', 1) + "\n", encoding="utf-8")
