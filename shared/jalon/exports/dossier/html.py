"""The dossier as one web page."""

from collections.abc import Mapping
from pathlib import Path

from jalon.exports.computed_job import ComputedJob
from jalon.exports.dossier.options import DOSSIER_OPTIONS
from jalon.exports.report.html import write_page

OPTIONS = DOSSIER_OPTIONS


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    from jalon.exports.dossier.contents import dossier

    document, notices = dossier(work, options)
    write_page(document, path)
    return notices
