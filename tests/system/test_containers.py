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

from mendwise_service.core.settings import Settings
from tests.support.processes import ROOT, Deployment
from tests.support.service import ok, problem

pytestmark = pytest.mark.system

TOOLS = Path(sys.executable).parent
STEPS = re.findall(r"^([A-Z]+) (.*)", (ROOT / "Dockerfile").read_text().replace("\\\n", ""), re.MULTILINE)
LAST = dict(STEPS)
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **{"cwd": ROOT} | options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_both_files_pass_their_linters():
    run(TOOLS / "hadolint", "Dockerfile")
    run(TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml")
    assert int(LAST["USER"].partition(":")[0]) > 0


def test_compose_passes_on_every_setting():
    for name in ("api", "worker"):
        assert {f"MENDWISE_{setting.upper()}" for setting in Settings.model_fields} <= set(
            SERVICES[name]["environment"]
        )


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="docker-compose is not installed.")
def test_compose_reads_settings_from_the_shell_and_from_a_file(tmp_path):
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    (tmp_path / ".env").write_text(
        "POSTGRES_PASSWORD=x\nMENDWISE_DRAIN_SECONDS=60.5\nMENDWISE_JOB_ATTEMPTS=7"
    )
    shell = {"PATH": os.environ["PATH"], "MENDWISE_LOG_LEVEL": "debug"}
    resolved = run("docker-compose", "config", cwd=tmp_path, env=shell)
    worker = yaml.safe_load(resolved)["services"]["worker"]
    given = worker["environment"]
    assert (given["MENDWISE_JOB_ATTEMPTS"], given["MENDWISE_LOG_LEVEL"]) == ("7", "debug")
    assert (given.get("MENDWISE_JOB_PROCESSES"), worker["stop_grace_period"]) == (None, "1m10.5s")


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
    cluster.run(
        "createuser", *(server := ("-h", "127.0.0.1", "-p", str(cluster.port), "-U", "postgres")), "mendwise"
    )
    cluster.run("createdb", *server, "--owner", "mendwise", "mendwise")
    url = SERVICES["api"]["environment"]["MENDWISE_DATABASE_URL"].replace(
        "database:5432", f"127.0.0.1:{cluster.port}"
    )

    with Deployment(url, tmp_path, json.loads(LAST["ENTRYPOINT"]), cwd=image[0]) as deployment:
        deployment.environment["PATH"] = image[1]
        commands = [
            SERVICES["api"]["command"],
            *[SERVICES["worker"]["command"]] * SERVICES["worker"]["deploy"]["replicas"],
        ]
        processes = [start(deployment, command) for command in commands]
        for process in processes:
            process.ready()
        assert is_healthy(deployment)
        client = analyse_the_pump(deployment, processes[0])
        assert "mendwise_workers 2.0" in client.get("/metrics").text
        ok(client.get("/readyz"))
        assert [process.stop() for process in processes] == [0, 0, 0]
