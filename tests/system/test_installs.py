"""A wheel and a git URL each install outside the checkout and run the example."""

import json
import subprocess
import sys
import venv

import pytest

from tests.support.processes import ROOT, Deployment

pytestmark = pytest.mark.system


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(_):
    if not (ROOT / ".git").exists():
        pytest.skip("This copy is not a git checkout.")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_runs_the_example(source, tmp_path):
    venv.create(tmp_path / "venv", with_pip=True)
    programs = tmp_path / "venv" / "bin"
    install = [programs / "pip", "install", "--quiet", "--constraint", ROOT / "constraints.txt"]
    subprocess.run([*install, source(tmp_path)], check=True, cwd=tmp_path)

    database = f"sqlite:///{tmp_path}/mendwise.db"
    with Deployment(database, tmp_path, [str(programs / "mendwise")], cwd=tmp_path) as deployment:
        deployment.start_api().ready()
        client = deployment.client()
        job = client.succeed("/v1/analyses", json.loads((ROOT / "examples" / "pump.json").read_text()))
        assert job["result"]["fit"]["converged"]
        assert job["result"]["availability"]["availability"][0] == 1
        assert job["result"]["schedule"]["explanation"]
        for page in ("/", "/docs"):
            assert client.get(page).status_code == 200
