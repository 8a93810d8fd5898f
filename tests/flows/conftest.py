import pytest

from tests.homes import with_stores


@pytest.fixture(scope="session", autouse=True)
def _stores(_private_home):
    with_stores()
