"""The Dockerfile and docker-compose.yml, without a container engine.

Both are linted. Then the image's own steps run in a folder that stands for its root, and the processes that
the Compose file names run from what those steps built.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.processes import ROOT, Deployment
from tests.support.service import ok, problem

pytestmark = pytest.mark.system

TOOLS = Path(sys.executable).parent
STEPS = re.findall(r"^([A-Z]+) (.*)", (ROOT / "Dockerfile").read_text().replace("\\\n", ""), re.MULTILINE)
LAST = dict(STEPS)


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **{"cwd": ROOT} | options)
    assert done.returncode == 0, done.stdout + done.stderr


def test_both_files_pass_their_linters():
    run(TOOLS / "hadolint", "Dockerfile")
    run(TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml")
    assert int(LAST["USER"].partition(":")[0]) > 0


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """Its working directory and its PATH."""
    root = folder = tmp_path_factory.mktemp("image")
    copied = {
        line.removeprefix("!") for line in (ROOT / ".dockerignore").read_text().split() if line[0] == "!"
    }

    def rooted(text):
        text = re.sub(r"-o \d+ -g \d+", f"-o {os.getuid()} -g {os.getgid()}", text)
        return re.sub(r'(?<![^ "])/(?=\w)', f"{root}/", text)

    for step, text in STEPS:
        if step == "FROM":
            shutil.rmtree(root / "source", ignore_errors=True)  # The second stage must do without it.
            folder = root
        elif step == "WORKDIR":
            (folder := Path(rooted(text))).mkdir(exist_ok=True)
        elif step == "COPY" and not text.startswith("--from"):
            *sources, target = text.split()
            assert copied.issuperset(sources)
            for source in sources:
                (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, folder / target)
        elif step == "RUN":
            run(
                "sh",
                "-c",
                rooted(text),
                cwd=folder,
                env=os.environ | {"PATH": f"{TOOLS}:{os.environ['PATH']}"},
            )
    return folder, os.path.expandvars(shlex.split(rooted(LAST["ENV"]))[0].removeprefix("PATH="))


def is_healthy(deployment):
    check = json.loads(LAST["HEALTHCHECK"].partition("CMD")[2].replace("8000", str(deployment.port)))
    return subprocess.run(check, env=deployment.environment, capture_output=True).returncode == 0


def start(deployment, command):
    return deployment.start(*(str(deployment.port) if word == "8000" else word for word in command))


def analyse_the_pump(deployment, api):
    problem(deployment.client().get("/v1/fleets"), 401)
    client = deployment.client(api.logged(r"mw_\w+")[0])
    job = client.succeed("/v1/analyses", json.loads((ROOT / "examples" / "pump.json").read_text()))
    assert job["result"]["schedule"]["verdict"]
    return client


def test_the_image_serves_by_itself(image, tmp_path):
    with Deployment("", tmp_path, json.loads(LAST["ENTRYPOINT"]), cwd=image[0]) as deployment:
        deployment.environment["PATH"] = image[1]
        assert not is_healthy(deployment)
        api = start(deployment, json.loads(LAST["CMD"])).ready()
        assert is_healthy(deployment)
        analyse_the_pump(deployment, api)
        assert (api.stop(), (image[0] / "mendwise.db").exists()) == (0, True)


def test_the_processes_of_the_compose_file_work_together(image, cluster, tmp_path):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    cluster.run(
        "createuser", *(server := ("-h", "127.0.0.1", "-p", str(cluster.port), "-U", "postgres")), "mendwise"
    )
    cluster.run("createdb", *server, "--owner", "mendwise", "mendwise")
    url = services["api"]["environment"]["MENDWISE_DATABASE_URL"].replace(
        "database:5432", f"127.0.0.1:{cluster.port}"
    )

    with Deployment(url, tmp_path, json.loads(LAST["ENTRYPOINT"]), cwd=image[0]) as deployment:
        deployment.environment["PATH"] = image[1]
        commands = [
            services["api"]["command"],
            *[services["worker"]["command"]] * services["worker"]["deploy"]["replicas"],
        ]
        processes = [start(deployment, command) for command in commands]
        for process in processes:
            process.ready()
        assert is_healthy(deployment)
        client = analyse_the_pump(deployment, processes[0])
        assert "mendwise_workers 2.0" in client.get("/metrics").text
        ok(client.get("/readyz"))
        assert [process.stop() for process in processes] == [0, 0, 0]
