import pytest

from tests.support.service import running_service


@pytest.fixture(scope="session")
def shared_service(tmp_path_factory):
    with running_service(tmp_path_factory.mktemp("service")) as service:
        yield service


@pytest.fixture
def service(shared_service):
    """An HTTP client of the whole service, whose database is empty. See tests/support/service.py."""
    shared_service.reset()
    return shared_service
