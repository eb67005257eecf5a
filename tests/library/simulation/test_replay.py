import numpy as np
import pytest

from mendwise import FitOptions, fit, read_histories
from mendwise.histories import Kind
from mendwise.histories.covariates import covariate_values
from mendwise.simulation.replay import replays
from tests.support.fits import device
from tests.support.known_fleets import ehsani_fleet, weibull_fleet


def replayed(histories, count=50, **options):
    if isinstance(histories, list):
        histories = read_histories(histories, "days")
    process = fit(histories, FitOptions(**{"model": "nhpp"} | options)).candidates[0].process
    return list(replays(process, histories, count, seed=0))


def times(histories, kind, of=0):
    return histories.events.time[(histories.events.kind == kind) & (histories.events.device == of)].tolist()


def test_each_record_ends_as_it_did_and_keeps_its_pms():
    fleet = [device("timed", [3, 14, 17], 30, pms=[10, 20]), device("counted", [5, 12, 19, 24], pms=[8])]
    copies = replayed(fleet, model="virtual_age")
    for copy in copies:
        assert (copy.exit[0], times(copy, Kind.PM)) == (pytest.approx(30), [10, 20])
        assert times(copy, Kind.REPAIR, 1)[3:] == [copy.exit[1]]
        assert times(copy, Kind.PM, 1) == [age for age in range(8, 500, 24) if age < copy.exit[1]]
    assert len({len(times(copy, Kind.REPAIR)) for copy in copies}) > 3


def test_counts_are_poisson_about_the_fitted_mean_after_a_late_entry():
    late = [device(name, [40, 105, 130, 170], 200, observed_from=100) for name in "ab"]
    copies = replayed(late, 600, fixed={"shape": 2, "scale": 100})
    counts = np.array([copy.spells.failures.sum() for copy in copies])
    assert (counts.mean(), counts.var()) == (pytest.approx(6, rel=0.06), pytest.approx(6, rel=0.2))
    assert all([age for age in times(copy, Kind.REPAIR) if age <= 100] == [40] for copy in copies)


def test_a_covariate_of_each_gap_stays_with_its_gap():
    original = ehsani_fleet(0, 12)
    for copy in replayed(original, 3, model="ehsani", covariates=["x"]):
        assert covariate_values(copy, "x")[:12].tolist() == covariate_values(original, "x")[:12].tolist()


def test_a_reading_keeps_its_time_and_its_effect():
    readings = [
        {"type": "reading", "time": t, "covariates": {"duty": duty}} for t, duty in ((0, "low"), (50, "peak"))
    ]
    record = device("a", [20.5, 55, 61, 70, 77, 90], 100)
    record["events"] += readings
    copies = replayed([record], 300, baseline="exponential", covariates=["duty"])
    early = [sum(age < 50 for age in times(copy, Kind.REPAIR)) for copy in copies]
    late = [sum(age > 50 for age in times(copy, Kind.REPAIR)) for copy in copies]
    assert (np.mean(early), np.mean(late)) == pytest.approx((1, 5), rel=0.15)
    assert all(((covariate_values(c, "duty") == "peak") == (c.spells.start >= 50)).all() for c in copies)


def test_a_replacement_at_every_failure_follows_the_new_failures():
    record = device("a", [7, 19, 26, 41], 50)
    record["events"] += [event | {"type": "replacement"} for event in record["events"]]
    assert all(times(copy, Kind.REPLACEMENT) == times(copy, Kind.REPAIR) for copy in replayed([record]))


def test_units_that_are_dropped_at_their_first_failure_are_so_again():
    units = [device(age, [age]) for age in range(1, 6)] + [device(f"s{n}", [], 6) for n in range(20)]
    copies = replayed(units, 200)
    assert all(
        np.bincount(c.spells.device, c.spells.failures).max() <= 1 and c.exit.max() <= 6 for c in copies
    )
    assert np.mean([copy.spells.failures.sum() for copy in copies]) == pytest.approx(5, rel=0.1)


def test_whole_days_stay_whole_days():
    ages = np.cumsum(np.arange(30) % 4 + 1.0)
    assert all((copy.events.time % 1 == 0).all() for copy in replayed([device("a", ages, 80)], 5))


def test_frailty_is_drawn_afresh_for_each_device():
    held = {"shape": 1, "scale": 20, "frailty_variance": 0.5}
    copies = replayed(weibull_fleet(0, 40, 100, shape=1, scale=20), 30, frailty=True, fixed=held)
    counts = np.concatenate([np.bincount(copy.spells.device, copy.spells.failures) for copy in copies])
    assert (counts.mean(), counts.var()) == pytest.approx((5, 5 + 0.5 * 25), rel=0.15)
