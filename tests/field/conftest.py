"""A job with an oriented set-up, for the tests of the app."""

from collections.abc import AsyncIterator
from pathlib import Path

import pytest

from jalon.jobs.job import Job
from tests.support.app_surveyor import SURVEY


@pytest.fixture
def path(tmp_path: Path) -> Path:
    return tmp_path / "test.jalon"


@pytest.fixture
async def job(path: Path) -> AsyncIterator[Job]:
    async with Job.create(path, []) as job:
        await job.add(SURVEY)
        yield job
