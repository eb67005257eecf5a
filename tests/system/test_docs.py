"""The `sh` and `python` blocks of each page run, in order."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import ROOT, Deployment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
STRICT_SHELL = """
set -euo pipefail
curl() { command curl --noproxy '*' "$@" | tee -a "$REPLIES"; }
"""


def blocks(page, language):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE))


def pages(language):
    chosen = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=[page.name for page in chosen])


@pytest.fixture
def folder(tmp_path):
    """Stands in for the checkout, so that what an example writes is thrown away."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    return tmp_path


@pytest.mark.system
@pages("sh")
def test_shell_examples_run(page, folder):
    with Deployment(f"sqlite:///{folder}/mendwise.db", folder) as deployment:
        deployment.start_api().ready()
        url, replies = f"http://127.0.0.1:{deployment.port}", folder / "replies"
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = deployment.environment | {"MENDWISE": url, "PATH": path, "REPLIES": str(replies)}
        script = STRICT_SHELL + blocks(page, "sh").replace("http://127.0.0.1:8000", url)
        replies.touch()
        subprocess.run(["bash", "-c", script], env=environment, cwd=folder, check=True, timeout=600)
    # curl succeeds on a refusal, and so does a failed job. An example that reads `errors` means to get one.
    refusals = re.findall(r'"status": ?(?:"failed"|[45]\d\d\b).{0,300}', replies.read_text(errors="replace"))
    assert len(refusals) == script.count("jq -e '.errors"), refusals


@pytest.mark.system
@pages("python")
def test_python_examples_run(page, folder):
    subprocess.run([sys.executable, "-c", blocks(page, "python")], cwd=folder, check=True, timeout=600)
