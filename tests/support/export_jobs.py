"""Small jobs with known answers, and their export."""

from jalon.book.ledger import Ledger
from jalon.engine.compute import compute
from jalon.exports.computed_job import ComputedJob
from jalon.importing.importer import read_text
from jalon.jobs.export import ExportRequest, export

# 1 is measured twice. 2 has two tapes at right angles, and 3 two that cross at 62.49 gon, just short of class 4.
# 5 is unchecked, the two sessions disagree on 6, and nothing places 9.
# "lot" is a square of 40 m with a half circle on its north side, and "yard" a triangle with a hollow quarter circle.
LOT = """
job crs=EPSG:2056 height=0
fixed A 2600000 1200000 540.125
fixed B 2600000 1200040
fixed C 2600040 1200040
fixed D 2600040 1200000
fixed E 2600096.6257 1200044.4492
fixed F 2600080 1200060
point A kind=control mark="borne, granit" code=PFP3
gnss 1 2600020 1200010 session=am
gnss 1 2600020 1200010 session=pm
gnss 2 2600080 1200000 session=am
tape 2 D 40
tape 2 F 60
gnss 3 2600080 1200033.3333 session=am
tape 3 F 26.667
tape 3 E 20
gnss 5 2600060 1199980 session=am
gnss 6 2600010 1199980 session=am
gnss 6 2600011 1199980 session=pm
tape 9 A 5
tape A C 57
parcel lot A B r=20 C D
parcel yard D 2 5 r=-20
parcel open A B 9
"""
ACCEPTED = ["1", "2", "A", "B", "C", "D", "E", "F"]
DOUBTFUL = ["3", "5", "6"]


def exported(job, path, *options):
    """`job` is a field book's text, or a ledger. Returns the notices."""
    ledger = job if isinstance(job, Ledger) else read_text(job)
    return export(ExportRequest(options=options, opened=ComputedJob("Prés", ledger, lambda: compute(ledger))), path)


def one_point(name, more="", place="10 -20.5"):
    word = name.replace('"', '""')
    return f'fixed "{word}" {place}\npoint "{word}" {more}'
