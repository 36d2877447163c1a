"""The page that other clients are written from lists what the verbs really store."""

import re

from jalon.book.verbs import VERBS
from tests.support.paths import ROOT

PAGE = (ROOT / "docs" / "reference" / "entries.md").read_text(encoding="utf-8")


def table(heading):
    rows = PAGE.split(heading)[1].split("\n\n")[0].splitlines()[2:]
    return [[set(re.findall(r"`([\w-]+)`", cell)) for cell in row.split("|")[1:-1]] for row in rows]


def test_the_page_lists_every_verbs_fields():
    settings = set().union(*(names for names, _value in table("| Fields of `job` |")))
    listed = {verb: (required, optional) for (verb,), required, optional in table("| Type | Required |")}
    listed["job"][1].update(settings)
    assert listed == {name: (verb.needed, verb.slots.keys() - verb.needed) for name, verb in VERBS.items()}
