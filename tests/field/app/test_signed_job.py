"""The app tells a crew that adds to a signed job."""

from jalon.book.decisions import entries_digest
from jalon.jobs.sign_off import sign_off
from tests.support.app_surveyor import opened


async def test_the_crew_is_told_once_it_adds_to_a_signed_job(job):
    await sign_off(job, "sam", entries_digest(job.ledger))
    async with opened(job) as surveyor:
        await surveyor.sees("NoteBar", "sam")
        assert "tell the office" not in surveyor.screen()
        surveyor.keys("fixed K 41 5\n")
        await surveyor.sees("NoteBar", "sam has signed this job off")
