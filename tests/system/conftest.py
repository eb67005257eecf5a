import pytest

from tests.support.processes import Deployment, postgresql_tools, running_cluster


@pytest.fixture
def cluster():
    if postgresql_tools() is None:
        pytest.skip("PostgreSQL's server programs are not installed.")
    with running_cluster() as cluster:
        yield cluster


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/mendwise.db"
    return request.getfixturevalue("cluster").new_database_url()


@pytest.fixture
def deployment(database_url, tmp_path):
    with Deployment(database_url, tmp_path) as deployment:
        yield deployment
