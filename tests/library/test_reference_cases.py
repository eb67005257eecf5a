"""Real histories with independently calculated results, where a copy lies beside the checkout."""

import json
from pathlib import Path

import pytest

from mendwise import LifeOptions
from tests.support.fits import by_name, fit_devices

REFERENCE = Path(__file__).parents[3] / "shared" / "reference"
CHECKS = {
    f"{path.stem}-{number}": (case, check)
    for path in sorted(REFERENCE.glob("*.json"))
    for case in [json.loads(path.read_text())]
    for number, check in enumerate(case["checks"])
}


@pytest.mark.parametrize(("case", "check"), CHECKS.values(), ids=CHECKS.keys())
def test_reference_case(case, check):
    holder = json.loads((REFERENCE / case["devices_from"]).read_text()) if "devices_from" in case else case
    options = {name: LifeOptions(**v) if name.startswith("after_") else v for name, v in check["fit"].items()}
    fitted = fit_devices(holder["devices"], case["fleet"]["time_unit"], **options)
    for key, wanted in check["expect"].items():
        if key == "log_likelihood":
            assert fitted.report.log_likelihood == pytest.approx(wanted, abs=2e-3)
        else:
            parameter = by_name(fitted)[key.removeprefix("se:")]
            found = parameter.std_error if key.startswith("se:") else parameter.estimate
            assert found == pytest.approx(wanted, rel=check["relative_tolerance"]), key
