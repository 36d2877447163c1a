"""An office in each store."""

from contextlib import aclosing

import pytest

from jalon_office.storage.office_store import open_office_store


@pytest.fixture(params=["folder", "postgresql"])
def data(request, tmp_path):
    """What --data takes. It holds no office yet."""
    if request.param == "folder":
        return str(tmp_path / "office")
    return request.getfixturevalue("cluster").new_database()


@pytest.fixture
async def office_store(data):
    async with aclosing(open_office_store(data, create=True)) as office_store:
        yield office_store


@pytest.fixture
async def twin(office_store):
    """The same office, as another process has it: they share no connection and no lock in memory."""
    async with aclosing(open_office_store(office_store.address)) as twin:
        yield twin
