"""Schemathesis, on our own schema and against our own server."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import ROOT
from tests.support.service import ok

pytestmark = pytest.mark.system

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
EXAMPLES = os.environ.get("FUZZ_EXAMPLES", "15")


def test_no_request_gets_a_500_or_an_answer_outside_the_schema(deployment):
    server = deployment.start_api(job_timeout_seconds=1, require_key=True).ready()
    client = deployment.client(key := server.logged(r"mw_\w+")[0])
    devices = json.loads((ROOT / "examples" / "pump.json").read_text())["devices"]
    fit = client.succeed(f"{client.add_fleet(devices)}/fits", {"model": "nhpp"})["id"]

    # Made-up ids mostly get 404. So reads and writes aim at a real fleet, and deletions keep their own.
    real = {
        "path.fleet": "pumps",
        "path.device": "pump",
        "path.fit": fit,
        "path.job": fit,
        "header.Prefer": "wait=0",
    }
    parameters = ", ".join(f'"{name}" = "{value}"' for name, value in real.items())
    configuration = deployment.folder / "schemathesis.toml"
    configuration.write_text(f'[[operations]]\nexclude-method = "DELETE"\nparameters = {{ {parameters} }}\n')
    fuzzer = subprocess.run(
        [
            *(Path(sys.executable).with_name("schemathesis"), "--config-file", configuration),
            *("run", f"{client.base_url}/openapi.json", "--checks", CHECKS, "--max-examples", EXAMPLES),
            *("--phases", "examples,coverage,fuzzing", "--generation-deterministic", "--no-shrink"),
            *("--suppress-health-check", "all", "--request-timeout", "120"),
            *("--header", f"Authorization: Bearer {key}"),
        ],
        cwd=deployment.folder,
        env=os.environ | {"NO_PROXY": "127.0.0.1"},
        capture_output=True,
        text=True,
    )
    assert fuzzer.returncode == 0, fuzzer.stdout[-20_000:] + fuzzer.stderr
    assert len(ok(client.get("/v1/jobs"))["items"]) > 50, "Too little got past the checks of its input."
    assert [line for line in server.log.splitlines() if "failed unexpectedly" in line] == []
