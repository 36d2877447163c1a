"""The last release and the current code, side by side."""

from contextlib import closing

import pytest

from scripts import release
from tests.compatibility.versions import Version


@pytest.fixture(scope="session")
def released():
    try:
        tree = release.unpack()
    except release.MissingReleaseError as missing:
        pytest.skip(str(missing))
    with closing(Version(tree)) as version:
        yield version


@pytest.fixture(scope="session")
def current():
    with closing(Version(release.CHECKOUT)) as version:
        yield version
