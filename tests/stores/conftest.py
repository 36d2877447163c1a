"""An office in each store."""

from contextlib import aclosing

import pytest

from jalon_office.storage.office_store import open_archive


@pytest.fixture(params=["folder", "postgresql"])
def data(request, tmp_path):
    """What --data takes. It holds no office yet."""
    if request.param == "folder":
        return str(tmp_path / "office")
    return request.getfixturevalue("cluster").new_database()


@pytest.fixture
async def archive(data):
    async with aclosing(open_archive(data, create=True)) as archive:
        yield archive


@pytest.fixture
async def twin(archive):
    """The same office, as another process has it: they share no connection and no lock in memory."""
    async with aclosing(open_archive(archive.address)) as twin:
        yield twin
