"""Each kind of fit that a release stored still opens, and forecasts as it did."""

import json
import re
import sqlite3
from contextlib import closing
from functools import cache

import pytest

import mendwise
from tests.compatibility.contents import FLEET, FORECAST, PLANT
from tests.compatibility.samples import VERSIONS, load_sample


@cache
def recorded(version):
    """The release's answers, and its fits as it stored them."""
    sample = load_sample(version, "sqlite")
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(sample.sql)
        return sample.expected, dict(connection.execute("SELECT job_id, document FROM fits"))


@pytest.mark.parametrize(
    ("version", "number"), [(one, n) for one in VERSIONS for n in range(len(recorded(one)[0]["fits"]))]
)
def test_a_stored_fit_forecasts_as_it_did(version, number):
    expected, documents = recorded(version)
    fit_id, then = list(expected["fits"].items())[number]
    fit = mendwise.Fit.from_json(json.loads(documents[fit_id]))
    histories = mendwise.read_histories(expected["reads"][f"{FLEET}/export"]["devices"], "days")

    def failures(**options):
        result = mendwise.availability(fit, histories, mendwise.AvailabilityOptions(**FORECAST, **options))
        return result.expected_failures[-1]

    assert fit.report.log_likelihood == then["log_likelihood"]
    if then["expected_failures"] is None:
        with pytest.raises(mendwise.InsufficientData):
            failures()
    else:
        # A later simulator may draw other numbers, but from the same model.
        assert (failures(), failures(device="P-1", pm_interval=60)) == pytest.approx(
            (then["expected_failures"], then["expected_failures_of_P-1"]), rel=0.03
        )


@pytest.mark.parametrize("version", VERSIONS[1:])
def test_a_stored_fit_of_a_troubled_plant_forecasts_as_it_did(version):
    expected, documents = recorded(version)
    fit = mendwise.Fit.from_json(json.loads(documents[expected["plant"]["fit"]]))
    histories = mendwise.read_histories(expected["reads"][f"{PLANT}/export"]["devices"], "days")
    forecast = mendwise.forecast(fit, histories, mendwise.ForecastOptions(horizon=200))
    assert forecast.failures.mean == pytest.approx(expected["plant"]["failures"], rel=0.03)


@pytest.mark.parametrize(("version", "classes"), [("0.1.0", 36), ("0.2.0", 55)])
def test_a_release_is_sampled_with_every_class_that_its_fits_can_hold(version, classes):
    documents = recorded(version)[1].values()
    tags = {tag for document in documents for tag in re.findall(r'"\$":"(\w+)"', document)}
    assert len(tags - {"array", "float", "mapping"}) == classes
    assert max(len(json.loads(document)["fit"]["candidates"]) for document in documents) > 1
