"""The app tells a crew that changes what the office gave."""

from jalon.book.entries import Fixed
from jalon.book.language import parse
from jalon.book.records import OFFICE_CREW, Record
from tests.support.app_surveyor import opened


async def test_the_crew_is_told_as_it_types_and_after_saving(job):
    job.ledger.add(Record("0ff1ce000000", Fixed("K", 5, 5), parse("fixed K 5 5"), OFFICE_CREW))
    async with opened(job) as surveyor:
        surveyor.keys("fixed K 41 5")
        await surveyor.sees("PreviewBar", "The office gave K, and would have to settle this change.")
        surveyor.keys("\n")
        await surveyor.sees("ReplyBar", "saved")
        await surveyor.sees("ReplyBar", f"void {list(job.ledger.records)[-1]}")
