"""Each layout against the same risk sets built another way."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from mendwise import FitOptions, InsufficientData, InvalidInput, fit, read_histories
from tests.support.awkward_fleet import awkward_fleet, plain_rows
from tests.support.fits import by_name, device, estimates, fit_devices, warning_codes


def lives_to_each_failure(fleet, most):
    """A device of its own for the time from entry to each device's k-th failure."""
    for old in fleet:
        times = [event["time"] for event in old["events"] if event["type"] == "repair"]
        for k in range(most):
            own, attributes = times[k : k + 1], {**old["attributes"], "k": k}
            until = own[0] if own else old["observed_until"]
            yield device(
                f"{old['id']}/{k}", own, until, observed_from=old["observed_from"], attributes=attributes
            )


@pytest.mark.parametrize(("model", "strata"), [("wlw", ["k"]), ("lwa", [])])
def test_marginal_layouts(model, strata):
    marginal = fit_devices(awkward_fleet(), model=model, covariates=["load"], max_events=3)
    apart = fit_devices(
        lives_to_each_failure(awkward_fleet(), 3), model="ag", covariates=["load"], strata=strata
    )
    assert estimates(marginal) == approx(estimates(apart))
    assert "events_ignored" in warning_codes(marginal)
    with pytest.raises(InsufficientData, match="pwp_total"):
        marginal.forecasters()
    with pytest.raises(InvalidInput, match="robust"):
        fit_devices(awkward_fleet(), model=model, variance="model")


def test_event_specific_effects_and_their_combination():
    whole = fit_devices(awkward_fleet(), model="wlw", covariates=["load"], max_events=2, event_specific=True)
    for k in (0, 1):
        lives = [d for d in lives_to_each_failure(awkward_fleet(), 2) if d["attributes"]["k"] == k]
        alone = fit_devices(lives, model="ag", covariates=["load"])
        assert by_name(whole)[f"load@{k + 1}"].estimate == approx(estimates(alone)["load"])
        assert by_name(whole)[f"load@{k + 1}"].std_error == approx(by_name(alone)["load"].std_error)
        assert whole.report.curves[2 * k].y == approx(alone.report.curves[0].y)
        assert whole.report.curves[2 * k].upper == approx(alone.report.curves[0].upper)
    (a, c), (_, b) = whole.report.covariance
    share, (first, second) = (b - c) / (a + b - 2 * c), estimates(whole).values()
    (combined,) = whole.report.derived
    assert combined.estimate == approx(share * first + (1 - share) * second)
    assert combined.std_error**2 == approx((a * b - c * c) / (a + b - 2 * c))


def test_pwp_is_ag_stratified_by_the_repairs_so_far():
    pwp = fit_devices(awkward_fleet(), model="pwp_total", covariates=["load"])
    ag = fit_devices(awkward_fleet(), model="ag", covariates=["load"], strata=["repair_count"])
    assert estimates(pwp) == approx(estimates(ag))


@pytest.mark.parametrize("model", ["ag", "aalen"])
def test_a_restriction_leaves_out_the_other_spells(model):
    histories = replace(
        read_histories(awkward_fleet(), "days"), restriction=lambda tally: tally["pm_count"] > 0
    )
    kept = [
        device(
            i,
            [row["stop"]] * row["event"],
            row["stop"],
            observed_from=row["start"],
            attributes={"load": row["load"]},
        )
        for i, row in enumerate(plain_rows(awkward_fleet()))
        if row["pm_count"]
    ]
    restricted = fit(histories, FitOptions(model=model, covariates=["load"]))
    assert estimates(restricted) == approx(estimates(fit_devices(kept, model=model, covariates=["load"])))


def test_the_clustered_band_is_the_sum_of_each_devices_influence():
    """A device's influence is measured by adding it to many copies of the fleet."""
    fleet = awkward_fleet()[:10]
    copies = [{**d, "id": f"{d['id']}/{copy}"} for copy in range(60) for d in fleet]

    def curve(devices):
        return fit_devices(devices, model="gap", covariates=["load"], ties="breslow").report.curves[0]

    plain = curve(fleet)
    influence = 60 * np.log([np.array(curve([*copies, extra]).y) / plain.y for extra in fleet])
    assert np.log(np.array(plain.upper) / plain.y) / 1.96 == approx(
        np.linalg.norm(influence, axis=0), rel=0.02
    )
