"""Sample exports that lie beside the repository, where they are present."""

from pathlib import Path

import pytest

from tests.support.service import ok, pointers

SAMPLES = Path(__file__).parents[4] / "shared/exports"
pytestmark = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the sample exports are absent")


def upload(service, fleet, name, mapping):
    return service.post(
        f"{fleet}/imports", files={"file": (SAMPLES / name).read_bytes()}, data={"mapping": mapping}
    )


def test_four_exports_of_one_history_give_one_fit(service):
    fits = []
    german = (SAMPLES / "german.mapping.json").read_text()
    for name, mapping in {"plain.json": "", "plain.csv": "", "maximo.json": "", "german.csv": german}.items():
        fleet = service.add_fleet(name=name)
        first, again = ok(upload(service, fleet, name, mapping)), ok(upload(service, fleet, name, mapping))
        assert (first["imported"], again["unchanged"], again["revision"]) == (181, 181, first["revision"])
        fit = service.succeed(f"{fleet}/fits", {"model": "nhpp"})["result"]
        fits.append([fit["log_likelihood"], *(parameter["estimate"] for parameter in fit["parameters"])])
    assert fits[1:] == [pytest.approx(fits[0], rel=1e-9)] * 3


def test_every_row_of_a_real_export_is_accounted_for(service):
    fleet = service.add_fleet()
    assert pointers(upload(service, fleet, "excavators.csv", "")) == ["/mapping/types", "/rows/3454"]
    others = ", ".join(f'"{code}": null' for code in ("PM04", "PM05", "PM06", "PM13"))
    mapping = f'{{"types": {{"PM01": "repair", "PM02": "pm", {others}}}, "skip_malformed": true}}'
    answer = ok(upload(service, fleet, "excavators.csv", mapping))
    left_out = {entry["reason"]: entry["count"] for entry in answer["skipped"]}

    lines = (SAMPLES / "excavators.csv").read_text().splitlines()[1:]
    wanted = [line for line in lines if line.split(",")[-2] in ("PM01", "PM02")]
    assert answer["imported"] == len(set(wanted))
    assert left_out == {"type_left_out": 115, "repeated": len(wanted) - len(set(wanted)), "malformed": 1}
    assert answer["imported"] + sum(left_out.values()) == len(lines)
    assert {warning["code"] for warning in answer["warnings"]} == {"negative_cost", "repeated_rows"}
    assert ok(upload(service, fleet, "excavators.csv", mapping))["imported"] == 0
