"""The keys of `--set` for both forms of the report."""

from jalon.key_values import Option
from jalon.translation import LANGUAGES, N_

REPORT_OPTIONS = (
    Option("language", ("auto", *LANGUAGES), N_("Report language")),
    Option("title", (), N_("Title")),
    Option("surveyor", (), N_("Surveyor in charge")),
    Option("date", (), N_("Date of the report")),
    Option("readings", ("yes", "no"), N_("List the readings")),
)
