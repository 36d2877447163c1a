"""The keys of `--set` for both forms of the dossier."""

from jalon.exports.report.options import REPORT_OPTIONS
from jalon.key_values import Option
from jalon.translation import N_

DOSSIER_OPTIONS = (
    Option("mutation", (), N_("Mutation")),
    Option("commune", (), N_("Commune")),
    Option("place", (), N_("Locality")),
    Option("parts", ("no", "yes"), N_("Parts that change hands in blue")),
    *REPORT_OPTIONS,
)
