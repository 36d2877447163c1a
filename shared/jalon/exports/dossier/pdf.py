"""The dossier as PDF/A."""

from collections.abc import Mapping
from pathlib import Path

from jalon.exports.computed_job import ComputedJob
from jalon.exports.dossier.options import DOSSIER_OPTIONS
from jalon.exports.report.pdf import require_packages, write_pdf

OPTIONS = DOSSIER_OPTIONS


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    from jalon.exports.dossier.contents import dossier

    require_packages()
    document, notices = dossier(work, options)
    return [*notices, *write_pdf(document, path)]
